// The UEFI shell on the serial console.
import {z} from 'zod';
import {type Duration, durationSchema} from '../base/duration.ts';
import {CommandFailure, FirmwareFailure} from '../base/errors.ts';
import type {RunStep} from '../host/steps.ts';
import {didYouMean, keys, validate} from '../input/validate.ts';
import {errorBit, type Status, statusName, statusNames} from '../uefi/status.ts';
import {describeOutput} from './pattern.ts';
import type {ShellPrompt} from './shell-prompt.ts';
import type {Transcript} from './transcript.ts';

export interface ShellOptions {
  /** The `%lasterror%` that the command must leave. The default is `EFI_SUCCESS`. */
  status?: Status | 'any' | undefined;
  timeout?: Duration | undefined;
}

export interface Shell {
  /** Runs one command line, checks its status, and gives its output. */
  run(command: string, options?: ShellOptions): Promise<string>;
  /** The `%lasterror%` of the last command. */
  readonly lastError: Status | undefined;
  /** Waits for the file system with this label, and gives its mapping, such as `FS1:`. */
  volume(label: string, options?: {timeout?: Duration | undefined}): Promise<string>;
}

export const shellStatusSchema = z
  .string()
  .refine(
    status => status === 'any' || /^0x[\da-f]+$/i.test(status) || statusNames.includes(status as Status),
    {
      error: ({input}) => `unknown status "${input}"${didYouMean(String(input), statusNames)}`,
    },
  );

// OVMF's default terminal type has no way to send other characters, and a tab would start completion.
export const shellCommandSchema = z
  .string()
  .regex(/^[ -~]*$/, 'a shell command must be one line of printable ASCII; put anything else in a .nsh file')
  // The shell's line editor holds one screen, and the smallest is 80 by 25.
  .max(1900, 'the shell takes at most 1900 characters in a line; put a longer one in a .nsh file');

const optionsSchema = keys({status: shellStatusSchema.optional(), timeout: durationSchema.optional()});

// The comment sets our question apart from the same line in a user's script.
const question = 'echo %lasterror% #rig';
const lastPrompt = /(?:Shell|\w+:[^>\n]*)> $/;
const answer = /(?:Shell|\w+:[^>\n]*)> echo %lasterror% #rig\n0x([\dA-F]+)\n/i;

/** The shell's own command, whose success is that the machine starts anew. */
const resetCommand = /^\s*reset(?:\s|$)/i;

interface Ending {
  output: string;
  /** Unset if the machine was reset instead. */
  code?: bigint;
}

export class UefiShell implements Shell {
  lastError: Status | undefined;
  readonly #transcript: Transcript;
  readonly #prompt: ShellPrompt;
  readonly #step: RunStep;
  readonly #hasSucceeded: () => Promise<boolean>;
  #turn: Promise<unknown> = Promise.resolve();

  /** `hasSucceeded` is a quick look at the status. Unless it gives true, the shell is asked. */
  constructor(
    transcript: Transcript,
    prompt: ShellPrompt,
    step: RunStep,
    hasSucceeded: () => Promise<boolean>,
  ) {
    this.#hasSucceeded = hasSucceeded;
    this.#transcript = transcript;
    this.#prompt = prompt;
    this.#step = step;
  }

  async run(command: string, options: ShellOptions = {}): Promise<string> {
    validate(shellCommandSchema, command, 'shell.run()');
    const {status = 'EFI_SUCCESS', timeout} = validate(optionsSchema, options, 'shell.run()');
    const action = async (signal: AbortSignal): Promise<string> => {
      const {output, code} = await this.#exchange(command, signal);
      if (code === undefined) {
        this.lastError = undefined;
        if (status === 'any') return output;
        throw new FirmwareFailure(
          `The machine was reset before the command ended, so it left no status. ${describeOutput(output)}\nIf it is meant to reset, give the status "any".`,
        );
      }
      this.lastError = lastErrorName(code);
      const wanted = status.startsWith('0x') ? lastErrorName(BigInt(status)) : status;
      if (wanted === 'any' || wanted === this.lastError) return output;
      throw new CommandFailure(
        `The command left %lasterror% at ${this.lastError}, not ${wanted}. ${describeOutput(output)}`,
        {line: command, output, wasToSucceed: wanted === 'EFI_SUCCESS'},
      );
    };
    return this.#step(`running "${command}" in the shell`, action, {timeout});
  }

  async volume(label: string, options: {timeout?: Duration | undefined} = {}): Promise<string> {
    validate(z.string().min(1), label, 'shell.volume()');
    const {timeout} = validate(optionsSchema.pick({timeout: true}), options, 'shell.volume()');
    let seen: string[] = [];
    // The shell has no way to wait for a device, so we ask until the firmware has enumerated it.
    const action = async (signal: AbortSignal): Promise<string> => {
      for (;;) {
        const found: string[] = [];
        const table = await this.#exchange('map -r -sfo', signal);
        for (const [, mapping = ''] of table.output.matchAll(/^Mappings,"(FS\d+:)"/gm)) {
          const {output} = await this.#exchange(`vol ${mapping}`, signal);
          const name = /^Volume (.*) \(rw?\)$/m.exec(output)?.[1] ?? '';
          if (name.toUpperCase() === label.toUpperCase()) return mapping;
          found.push(`${mapping} "${name}"`);
        }
        seen = found;
      }
    };
    const explain = (): string => `The shell sees ${seen.length === 0 ? 'no file system' : seen.join(', ')}.`;
    return this.#step(`waiting for the volume "${label}" in the shell`, action, {timeout, explain});
  }

  /** Commands take turns, so that two that were started together do not mix their keys. */
  #exchange(command: string, signal: AbortSignal): Promise<Ending> {
    const aborted = new Promise(resolve => signal.addEventListener('abort', resolve));
    const result = this.#turn.then(() => this.#converse(command, signal));
    this.#turn = Promise.race([result.catch(() => {}), aborted]);
    return result;
  }

  async #converse(command: string, signal: AbortSignal): Promise<Ending> {
    const transcript = this.#transcript;
    await this.#prompt.idle(signal);
    const start = transcript.length;
    this.#prompt.enter(command);
    const resetAt = (): number | undefined =>
      resetCommand.test(command) ? undefined : this.#prompt.resets.find(offset => offset > start);
    await transcript.until(() => this.#prompt.isIdle || resetAt(), signal);
    const cutAt = resetAt();
    if (cutAt !== undefined) {
      const output = withoutEcho(transcript.since(start).slice(0, cutAt - start));
      transcript.consume(cutAt - transcript.readLength);
      return {output};
    }
    const printed = transcript.since(start);
    const lastLine = printed.lastIndexOf('\n') + 1;
    const promptAt = printed.slice(lastLine).search(lastPrompt);
    if (promptAt >= 0 && (await this.#hasSucceeded())) {
      transcript.consume(start + lastLine + promptAt - transcript.readLength);
      return {output: withoutEcho(printed.slice(0, lastLine + promptAt)), code: 0n};
    }
    // The question also puts the status back to 0, for a later command that sets none.
    this.#prompt.enter(question);
    const match = await transcript.until(() => answer.exec(transcript.since(start)) ?? undefined, signal);
    transcript.consume(start + match.index + match[0].length - transcript.readLength);
    return {output: withoutEcho(match.input.slice(0, match.index)), code: BigInt(`0x${match[1]}`)};
  }
}

function withoutEcho(text: string): string {
  return text.slice(text.indexOf('\n') + 1).replace(/\n$/, '');
}

// The shell clears the error bit of the status.
function lastErrorName(code: bigint): Status {
  const name = statusName(code === 0n ? code : code | errorBit);
  return name.startsWith('0x') ? statusName(code) : name;
}
