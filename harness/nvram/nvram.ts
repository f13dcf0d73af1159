import {readVariables, type Variable} from '../../images/variable-store.ts';
import {EFI_GLOBAL_VARIABLE} from '../uefi/services/runtime-services.ts';
import {type LoadOption, readOption} from './load-option.ts';

/** A variable store at one moment. Another machine can start from it. */
export class Nvram {
  /** The flash, as an OVMF_VARS.fd. */
  readonly bytes: Buffer;
  readonly variables: readonly Variable[];

  /** @internal */
  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.variables = readVariables(bytes);
  }

  /** A variable's data. The default GUID is EFI_GLOBAL_VARIABLE. */
  get(name: string, vendorGuid = EFI_GLOBAL_VARIABLE): Buffer | undefined {
    return this.variables.find(each => each.name === name && each.vendorGuid === vendorGuid.toLowerCase())
      ?.data;
  }

  get bootOrder(): number[] {
    return this.#numbers('BootOrder');
  }

  get driverOrder(): number[] {
    return this.#numbers('DriverOrder');
  }

  get bootNext(): number | undefined {
    return this.#numbers('BootNext')[0];
  }

  /** In seconds. */
  get timeout(): number | undefined {
    return this.#numbers('Timeout')[0];
  }

  /** Those in BootOrder, in that order. */
  get bootOptions(): LoadOption[] {
    return inOrder(this.options('Boot'), this.bootOrder);
  }

  /** Those in DriverOrder, in that order. */
  get driverOptions(): LoadOption[] {
    return inOrder(this.options('Driver'), this.driverOrder);
  }

  /** Every well-formed option of one kind, by number. */
  options(kind: 'Boot' | 'Driver' | 'SysPrep'): LoadOption[] {
    const pattern = new RegExp(`^${kind}[\\dA-F]{4}$`);
    return this.variables
      .filter(({name, vendorGuid}) => vendorGuid === EFI_GLOBAL_VARIABLE && pattern.test(name))
      .flatMap(variable => readOption(variable) ?? [])
      .sort((a, b) => a.number - b.number);
  }

  #numbers(name: string): number[] {
    const data = this.get(name) ?? Buffer.alloc(0);
    return Array.from({length: data.length >> 1}, (_, index) => data.readUInt16LE(index * 2));
  }
}

function inOrder(options: LoadOption[], order: number[]): LoadOption[] {
  return order.flatMap(number => options.filter(option => option.number === number));
}
