// What the reader did to the page, kept in the browser's history so that Back finds it as it was left.

interface Visit {
  filter?: string;
  /** By which the list is sorted. */
  column?: number;
  isDescending?: boolean;
  /** How many rows are shown. */
  most?: number;
  scrollTop?: number;
}

export const recall = (): Visit => history.state ?? {};

export function remember(changes: Visit): void {
  history.replaceState({...recall(), ...changes}, '');
}
