// The runner's side of --coverage.
import {readFile} from 'node:fs/promises';
import {dirname, resolve} from 'node:path';
import {InputError} from '../base/errors.ts';
import {CoverageCollector} from '../coverage/collector.ts';
import {warn} from '../host/warn.ts';
import {symbolPlaces} from '../symbols/places.ts';
import type {Bench} from './bench.ts';
import type {Case} from './cases.ts';

export async function startMeasuring(
  {firmware, drivers, ipxe}: Bench,
  cases: readonly Case[],
): Promise<CoverageCollector> {
  const images = [...drivers, ...(ipxe === undefined ? [] : [{name: ipxe, bytes: await readFile(ipxe)}])];
  const folders = new Set(cases.map(({declaration}) => dirname(declaration.file)));
  const places = symbolPlaces(
    firmware.path,
    images.map(({name}) => resolve(name)),
    [...folders],
  );
  const collector = await CoverageCollector.open({firmware, images, places});
  // Which loaders and drivers the scenarios bring is not known before they have run.
  if (!collector.hasSymbols)
    warn('the binaries under test have no symbols, so --coverage can measure only what the scenarios bring');
  return collector;
}

export function refuseWithoutSymbols(collector: CoverageCollector): void {
  if (collector.hasSymbols) return;
  const advice =
    '--coverage found no symbols, so nothing was measured. Give --firmware an edk2 Build tree that GCC or Clang has ' +
    'made, or keep the .debug or .elf file of a driver, iPXE or loader beside it, or name its folder in EFIRIG_SYMBOLS.';
  throw new InputError([advice, ...collector.problems.slice(0, 3)].join('\n'));
}
