// The hardware that joins the probe in one machine to this process.

import {rmSync} from 'node:fs';
import {optionRom} from '../../images/option-rom.ts';
import {sha256Of} from '../base/sha256.ts';
import {sharedFile} from '../host/temporary.ts';
import type {Workspace} from '../host/workspace.ts';
import type {Platform} from '../platform/platform.ts';
import {type Channel, openChannel} from '../qemu/channel.ts';
import type {Part} from '../qemu/parts.ts';
import type {Qmp} from '../qemu/qmp.ts';
import {Control, type ControlOwner} from '../uefi/control.ts';
import {Mailbox, mailboxSize} from '../uefi/probe/mailbox.ts';
import {guestProgram} from '../uefi/probe/programs.ts';
import type {Artifacts} from './artifacts.ts';

const romPaths = new Map<Platform, string>();

function probeRom(platform: Platform): string {
  const known = romPaths.get(platform);
  if (known !== undefined) return known;
  const rom = optionRom(guestProgram('probe-driver.efi', platform), platform.probeIds);
  const path = sharedFile(`probe-${sha256Of(rom)}.rom`, rom);
  romPaths.set(platform, path);
  return path;
}

export class ProbeLink {
  readonly control: Control;
  readonly #platform: Platform;
  readonly #mailboxPath: string;
  #doorbell: Channel | undefined;

  constructor(
    {platform, workspace, artifacts}: {platform: Platform; workspace: Workspace; artifacts: Artifacts},
    owner: Omit<ControlOwner, 'log'>,
  ) {
    const addToTimeline = artifacts.track('uefi');
    const log = (line: string): void => {
      artifacts.log('uefi.log', line);
      addToTimeline(line);
    };
    this.#platform = platform;
    this.#mailboxPath = workspace.file('mailbox');
    this.control = new Control(platform, new Mailbox(this.#mailboxPath), {...owner, log});
  }

  async open(): Promise<Part[]> {
    this.#doorbell = await openChannel();
    return this.#platform.probe({
      rom: probeRom(this.#platform),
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
