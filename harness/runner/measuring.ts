// The runner's side of --coverage.
import {readFile} from 'node:fs/promises';
import {dirname, resolve} from 'node:path';
import {InputError} from '../base/errors.ts';
import {CoverageCollector} from '../coverage/collector.ts';
import {warn} from '../host/warn.ts';
import {symbolPlaces} from '../symbols/places.ts';
import type {Bench, FirmwareFlags} from './bench.ts';
import type {Case} from './cases.ts';

export const symbolsAdvice =
  '--coverage found no symbols, so nothing was measured. Give --firmware an edk2 Build tree that GCC or Clang has ' +
  'made, or keep the .debug or .elf file of a driver, iPXE or loader beside it, or name its folder in EFIRIG_SYMBOLS';

/** If the binaries are copies, symbols are looked for around their `originals`. */
export async function startMeasuring(
  {firmware, drivers, ipxe}: Bench,
  cases: readonly Case[],
  originals: FirmwareFlags = {},
): Promise<CoverageCollector> {
  const images = [...drivers, ...(ipxe === undefined ? [] : [{name: ipxe, bytes: await readFile(ipxe)}])];
  const folders = new Set(cases.map(({declaration}) => dirname(declaration.file)));
  const programs = [
    ...images.map(({name}) => name),
    ...(originals.driver ?? []),
    originals.ipxe ?? [],
  ].flat();
  const places = symbolPlaces(
    originals.firmware ?? firmware.path,
    programs.map(path => resolve(path)),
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
  throw new InputError([`${symbolsAdvice}.`, ...collector.problems.slice(0, 3)].join('\n'));
}
