// Turns a declaration into variables.

import {readFile} from 'node:fs/promises';
import type {Variable} from '../../images/variable-store.ts';
import {InputError, messageOf} from '../base/errors.ts';
import {inputPath} from '../input/host-files.ts';
import {EFI_GLOBAL_VARIABLE} from '../uefi/services/runtime-services.ts';
import {rawBytes} from '../usb/description.ts';
import type {DeclaredData, NvramDeclaration, OptionDeclaration} from './declaration.ts';
import {numbersVariable, optionName, optionVariable} from './load-option.ts';
import type {Nvram} from './nvram.ts';

export interface DeclaredVariable extends Variable {
  /** Whether it must be in the flash from the start. */
  atPowerOn: boolean;
}

export interface Context {
  /** The store that the variables are added to. */
  base: Nvram;
  baseDir: string;
  pathOf(option: OptionDeclaration): Promise<string>;
}

// Above those that the firmware hands out, so that its own options keep their usual numbers.
const firstNumber = 0x1000;
const AUTHENTICATED = 0xb0;

export const isBootNext = ({name, vendorGuid}: Variable): boolean =>
  name === 'BootNext' && vendorGuid === EFI_GLOBAL_VARIABLE;

async function bytesOf(data: DeclaredData, baseDir: string): Promise<Buffer> {
  if (typeof data === 'string' || data instanceof Uint8Array) return Buffer.from(data);
  if ('hex' in data) return rawBytes(data.hex);
  if ('utf16' in data) return Buffer.from(`${data.utf16}\0`, 'utf16le');
  return readFile(inputPath(baseDir, data.from)).catch((error: unknown) => {
    throw new InputError(`nvram: cannot read ${data.from}: ${messageOf(error)}`);
  });
}

async function optionsOf(
  kind: 'Boot' | 'Driver',
  declared: readonly OptionDeclaration[],
  {base, baseDir, pathOf}: Context,
): Promise<{variables: Variable[]; numbers: number[]}> {
  const stated = declared.flatMap(({number}) => number ?? []);
  const twice = stated.find((number, index) => stated.indexOf(number) !== index);
  if (twice !== undefined) throw new InputError(`nvram: ${optionName(kind, twice)} is declared twice.`);
  const variables: Variable[] = [];
  const numbers: number[] = [];
  for (const option of declared) {
    let number = option.number ?? firstNumber;
    const isTaken = (): boolean =>
      [...stated, ...numbers].includes(number) || base.get(optionName(kind, number)) !== undefined;
    while (option.number === undefined && isTaken()) number++;
    const {description = option.file ?? option.device?.type ?? optionName(kind, number), optionalData = ''} =
      option;
    const details = {
      name: optionName(kind, number),
      description,
      devicePath: await pathOf(option),
      optionalData: await bytesOf(optionalData, baseDir),
    };
    variables.push(optionVariable({...option, ...details}));
    numbers.push(number);
  }
  const head = numbers.filter((_, index) => declared[index]?.inOrder !== false);
  const rest = (kind === 'Boot' ? base.bootOrder : base.driverOrder).filter(
    number => !numbers.includes(number),
  );
  if (declared.length > 0) variables.push(numbersVariable(`${kind}Order`, [...head, ...rest]));
  return {variables, numbers};
}

/** Of two with the same name, the later counts. */
export async function resolveNvram(
  declaration: NvramDeclaration,
  context: Context,
): Promise<DeclaredVariable[]> {
  const {boot = [], drivers = [], bootOrder, timeout, variables = []} = declaration;
  const options = await optionsOf('Boot', boot, context);
  const next = declaration.bootNext ?? options.numbers[boot.findIndex(option => option.next)];
  const all: (Variable & {atPowerOn?: boolean | undefined})[] = [
    ...options.variables,
    ...(await optionsOf('Driver', drivers, context)).variables,
    ...(bootOrder === undefined ? [] : [numbersVariable('BootOrder', bootOrder)]),
    ...(next === undefined ? [] : [numbersVariable('BootNext', [next])]),
    ...(timeout === undefined ? [] : [numbersVariable('Timeout', [timeout])]),
  ];
  for (const {vendorGuid = EFI_GLOBAL_VARIABLE, attributes = 7, data, ...rest} of variables) {
    all.push({
      ...rest,
      vendorGuid: vendorGuid.toLowerCase(),
      attributes,
      data: await bytesOf(data, context.baseDir),
    });
  }
  const last = new Map(all.map(each => [`${each.vendorGuid}:${each.name}`, each]));
  // BDS reads BootNext before the probe starts, and SetVariable() would want an authenticated one signed.
  return [...last.values()].map(each => ({
    ...each,
    atPowerOn: each.atPowerOn ?? (isBootNext(each) || (each.attributes & AUTHENTICATED) !== 0),
  }));
}
