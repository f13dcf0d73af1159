// EFI_LOAD_OPTION: the content of Boot#### and Driver#### (UEFI 2.10, 3.1.3).
import {struct, u16, u32} from '../../images/struct.ts';
import type {Variable} from '../../images/variable-store.ts';
import {orUndefined} from '../base/or-undefined.ts';
import {devicePathFromText, devicePathToText} from '../uefi/device-path/device-path.ts';
import {EFI_GLOBAL_VARIABLE} from '../uefi/services/runtime-services.ts';

export interface LoadOption {
  /** Such as `Boot0001`. */
  name: string;
  number: number;
  description: string;
  /** As text. */
  devicePath: string;
  active: boolean;
  forceReconnect: boolean;
  hidden: boolean;
  /** LOAD_OPTION_CATEGORY_APP: only a menu starts it. */
  application: boolean;
  optionalData: Buffer;
}

const Header = struct({Attributes: u32, FilePathListLength: u16});
const bits = {active: 1, forceReconnect: 2, hidden: 8, application: 0x100};
const NON_VOLATILE_BOOTSERVICE_RUNTIME = 7;

export const optionName = (kind: string, number: number): string =>
  kind + number.toString(16).toUpperCase().padStart(4, '0');

export function globalVariable(name: string, data: Buffer): Variable {
  return {name, vendorGuid: EFI_GLOBAL_VARIABLE, attributes: NON_VOLATILE_BOOTSERVICE_RUNTIME, data};
}

/** BootOrder and its like, and with one number BootNext and Timeout. */
export function numbersVariable(name: string, numbers: readonly number[]): Variable {
  const data = Buffer.alloc(numbers.length * 2);
  for (const [index, number] of numbers.entries()) data.writeUInt16LE(number, index * 2);
  return globalVariable(name, data);
}

export function optionVariable(
  option: Pick<LoadOption, 'name' | 'description' | 'devicePath'> & Partial<LoadOption>,
): Variable {
  const {name, description, devicePath, optionalData = Buffer.alloc(0)} = option;
  const set = (Object.keys(bits) as (keyof typeof bits)[]).filter(flag => option[flag] ?? flag === 'active');
  const path = devicePathFromText(devicePath);
  const header = Header.encode({
    Attributes: set.reduce((sum, flag) => sum | bits[flag], 0),
    FilePathListLength: path.length,
  });
  return globalVariable(
    name,
    Buffer.concat([header, Buffer.from(`${description}\0`, 'utf16le'), path, optionalData]),
  );
}

/** Undefined for what BDS would not take for an option. */
export function readOption({name, data}: Variable): LoadOption | undefined {
  if (data.length < Header.size) return undefined;
  const {Attributes, FilePathListLength} = Header.read(data, 0);
  const rest = data.toString('utf16le', Header.size);
  const description = rest.slice(0, rest.indexOf('\0'));
  const pathAt = Header.size + (description.length + 1) * 2;
  if (!rest.includes('\0') || pathAt + FilePathListLength > data.length) return undefined;
  const path = data.subarray(pathAt, pathAt + FilePathListLength);
  // An empty path has no End Entire node, and any other without one throws.
  const devicePath = path.length === 0 ? undefined : orUndefined(() => devicePathToText(path));
  if (devicePath === undefined) return undefined;
  const has = (flag: keyof typeof bits): boolean => (Attributes & bits[flag]) !== 0;
  return {
    name,
    number: Number.parseInt(name.slice(-4), 16),
    description,
    devicePath,
    active: has('active'),
    forceReconnect: has('forceReconnect'),
    hidden: has('hidden'),
    application: has('application'),
    optionalData: data.subarray(pathAt + FilePathListLength),
  };
}
