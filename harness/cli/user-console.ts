// Joins a machine's serial port to this process's standard input and output.
import {createInterface} from 'node:readline';
import type {Machine} from '../machine/machine.ts';

/** As in telnet and virsh. Ctrl-C belongs to the guest. */
export const leaveKey = {name: 'Ctrl-]', code: 0x1d};

const [DEL, BACKSPACE] = [0x7f, 0x08];
const clearScreen = '\x1b[2J';
// Default colours, a visible cursor, and the last row, which is below whatever the guest drew.
const restoreScreen = '\x1b[0m\x1b[?25h\x1b[999;1H';

export interface Attachment {
  /** Resolves when the user leaves, and rejects with the cause if the machine ends first. */
  left: Promise<void>;
  detach(): void;
}

/** With `byLine`, each line of input is typed at a shell prompt, and the end of the input leaves. */
export function attachConsole(machine: Machine, byLine: boolean): Attachment {
  const {stdin, stdout} = process;
  const decorate = stdin.isTTY && stdout.isTTY ? withLeaveHint() : (bytes: Buffer): Buffer => bytes;
  let hasPrinted = false;
  const show = (bytes: Buffer): void => {
    hasPrinted = true;
    stdout.write(decorate(bytes));
  };
  const detach = (): void => {
    process.off('exit', detach);
    machine.serial.off('data', show);
    if (stdin.isTTY) stdin.setRawMode(false);
    stdin.pause();
    if (hasPrinted) stdout.write(`${stdout.isTTY ? restoreScreen : ''}\n`);
  };
  process.on('exit', detach);
  machine.serial.on('data', show);

  const left = new Promise<void>((leave, fail) => {
    const {life} = machine.health;
    if (life.aborted) fail(life.reason);
    life.addEventListener('abort', () => fail(life.reason));
    machine.serial.on('overflow', () => fail(machine.health.failure('The guest prints without end')));
    // The reader has gone, as in "efirig boot | head", or the terminal has.
    for (const stream of [stdin, stdout]) stream.on('error', () => leave());
    if (byLine) typeLines(machine).then(leave, fail);
    else passKeys(machine, leave);
  });
  return {left, detach};
}

function passKeys(machine: Machine, leave: () => void): void {
  const {stdin} = process;
  if (stdin.isTTY) stdin.setRawMode(true).on('end', leave);
  stdin.on('data', (bytes: Buffer) => {
    if (bytes.includes(leaveKey.code)) leave();
    // A terminal's Backspace key sends DEL, which edk2 takes for the Delete key.
    else machine.write(stdin.isTTY ? bytes.map(byte => (byte === DEL ? BACKSPACE : byte)) : bytes);
  });
}

// A pipe is ahead of the firmware, which drops what arrives before it listens.
async function typeLines(machine: Machine): Promise<void> {
  const prompt = (): Promise<unknown> =>
    machine.wait('waiting for the shell', signal => machine.prompt.idle(signal));
  machine.health.expectShell();
  for await (const line of createInterface({input: process.stdin, crlfDelay: Infinity})) {
    await prompt();
    machine.prompt.enter(line);
  }
  await prompt();
}

/** The firmware clears the screen as it starts, so the way out is written again, at the top right. */
function withLeaveHint(): (bytes: Buffer) => Buffer {
  const hint = `[${leaveKey.name} leaves]`;
  let tail = '';
  return bytes => {
    // The sequence may arrive in pieces.
    const text = tail + bytes.toString('latin1');
    const column = Math.max(1, (process.stdout.columns || 80) - hint.length);
    const marked = text.replaceAll(clearScreen, `${clearScreen}\x1b7\x1b[1;${column}H${hint}\x1b8`);
    const fresh = marked.slice(tail.length);
    tail = text.slice(1 - clearScreen.length);
    return Buffer.from(fresh, 'latin1');
  };
}
