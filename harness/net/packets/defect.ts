/** What is wrong with a frame taken by itself. A receiver drops such a frame. */
export interface Defect {
  rule: 'length' | 'checksum' | 'header';
  field: string;
  expected: string;
  actual: string;
}

/** Whether `actual` is from `least` to `most`; adds a defect if it is not. */
export function lengthFits(
  defects: Defect[],
  field: string,
  actual: number,
  least: number,
  most?: number,
): boolean {
  if (actual >= least && actual <= (most ?? actual)) return true;
  const range = least === most ? `${least}` : `${least} to ${most}`;
  defects.push({
    rule: 'length',
    field,
    expected: most === undefined ? `at least ${least}` : range,
    actual: `${actual}`,
  });
  return false;
}
