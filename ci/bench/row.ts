/** One line of the benchmark table. Both sides of a ratio are measured in the same run. */
export interface Row {
  what: string;
  efirig: string;
  /** Left out where the target is an absolute figure. */
  baseline?: string;
  ratio?: string;
  target: string;
  met: boolean;
}
