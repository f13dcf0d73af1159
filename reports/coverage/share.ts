// How many of some lines ran, as numbers and in words. The page's script uses this too.

export interface Tally {
  ran: number;
  /** How many have code. */
  total: number;
}

export function sumOf(tallies: readonly Tally[]): Tally {
  return tallies.reduce((sum, {ran, total}) => ({ran: sum.ran + ran, total: sum.total + total}), {
    ran: 0,
    total: 0,
  });
}

/** Rounded down, so that only all lines make 100%, and only none make 0%. */
export function percentText({ran, total}: Tally): string {
  if (ran === 0) return '0%';
  if (ran === total) return '100%';
  const tenths = Math.floor((1000 * ran) / total);
  return tenths === 0 ? '<0.1%' : `${(tenths / 10).toFixed(1)}%`;
}

export function tallyText(tally: Tally): string {
  const [ran, total] = [tally.ran, tally.total].map(count => count.toLocaleString('en'));
  return `${ran} of ${total} ${tally.total === 1 ? 'line' : 'lines'} ran (${percentText(tally)})`;
}
