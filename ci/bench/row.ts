/** One line of the benchmark table. Both sides of a ratio are measured in the same run. */
export interface Row {
  what: string;
  efirig: string;
  baseline: string;
  ratio: string;
  target: string;
  met: boolean;
}
