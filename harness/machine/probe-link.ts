// The hardware that joins the probe in one machine to this process.
import {rmSync} from 'node:fs';
import {optionRom} from '../../images/option-rom.ts';
import {sha256Of} from '../base/sha256.ts';
import {sharedFile} from '../host/temporary.ts';
import {x86} from '../platform/x86.ts';
import {type Channel, openChannel} from '../qemu/channel.ts';
import type {Part} from '../qemu/parts.ts';
import type {Qmp} from '../qemu/qmp.ts';
import {Control, type ControlOwner} from '../uefi/control.ts';
import {Mailbox, mailboxSize} from '../uefi/probe/mailbox.ts';
import {guestProgram} from '../uefi/probe/programs.ts';

let romPath: string | undefined;

function probeRom(): string {
  if (romPath === undefined) {
    const rom = optionRom(guestProgram('probe-driver.efi'), x86.probeIds);
    romPath = sharedFile(`probe-${sha256Of(rom)}.rom`, rom);
  }
  return romPath;
}

export class ProbeLink {
  readonly control: Control;
  readonly #mailboxPath: string;
  #doorbell: Channel | undefined;

  constructor(mailboxPath: string, owner: ControlOwner) {
    this.#mailboxPath = mailboxPath;
    this.control = new Control(new Mailbox(mailboxPath), owner);
  }

  async open(): Promise<Part[]> {
    this.#doorbell = await openChannel();
    return x86.probe({
      rom: probeRom(),
      mailbox: this.#mailboxPath,
      mailboxSize,
      doorbell: this.#doorbell.path,
    });
  }

  async connect(qmp: Qmp): Promise<void> {
    const address = await qmp.execute<number>('qom-get', {
      path: '/machine/peripheral/mailbox',
      property: 'addr',
    });
    if (this.#doorbell) this.control.probe.connect(await this.#doorbell.connected, address);
  }

  close(reason: unknown): void {
    this.control.probe.close(reason as Error);
    this.#doorbell?.close();
    rmSync(this.#mailboxPath, {force: true});
  }
}
