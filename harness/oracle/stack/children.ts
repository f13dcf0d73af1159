// The children of one service binding, by the names that a scenario gives them.
import {FirmwareFailure} from '../../base/errors.ts';
import {POINTER} from '../../uefi/efi.ts';
import type {Declared, Instance} from '../../uefi/instances.ts';
import {type Status, statusName} from '../../uefi/status.ts';
import type {Uefi} from '../../uefi/uefi.ts';
import {succeed} from './succeed.ts';

type Service = `${'Arp' | 'Ip4' | 'ManagedNetwork'}ServiceBinding`;

export class Children<P extends Declared> {
  readonly #uefi: Uefi;
  readonly #service: Instance<Service>;
  readonly #protocol: P;
  readonly #all = new Map<string, Instance<P>>();

  private constructor(uefi: Uefi, service: Instance<Service>, protocol: P) {
    this.#uefi = uefi;
    this.#service = service;
    this.#protocol = protocol;
  }

  static async open<P extends Declared>(
    uefi: Uefi,
    handle: number,
    service: Service,
    protocol: P,
  ): Promise<Children<P>> {
    const binding = await uefi.on(handle, service);
    if (binding === undefined) throw new FirmwareFailure(`The NIC's handle has no ${service}.`);
    return new Children(uefi, binding, protocol);
  }

  /** It is made on first use. */
  async get(name: string): Promise<Instance<P>> {
    const known = this.#all.get(name);
    if (known !== undefined) return known;
    const {childHandle} = await succeed('CreateChild()', this.#service.createChild());
    const child = await this.#uefi.on(childHandle, this.#protocol);
    if (child === undefined) throw new FirmwareFailure('CreateChild() gave a handle without its protocol.');
    this.#all.set(name, child);
    return child;
  }

  /** Calls a function of the protocol with NULL for This and for every other parameter. */
  async callWithoutThis(
    {layout}: {layout: {members: readonly {name: string; offset: number}[]}},
    name: string,
  ): Promise<{status: Status}> {
    const {address} = await this.get('');
    const offset = layout.members.find(member => member.name === name)?.offset ?? 0;
    const target = await this.#uefi.memory.read(address + offset, POINTER);
    return {status: statusName(await this.#uefi.call(target, 0, 0, 0, 0, 0, 0, 0))};
  }

  /** Null passes NULL. */
  async destroy(name: string | null): Promise<{status: Status}> {
    const childHandle = name === null ? null : (await this.get(name)).handle;
    if (name !== null) this.#all.delete(name);
    return this.#service.destroyChild({childHandle});
  }

  async destroyAll(): Promise<void> {
    for (const name of this.#all.keys()) await succeed('DestroyChild()', this.destroy(name));
  }
}
