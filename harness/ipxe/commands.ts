// iPXE's command line on the serial console.
import {z} from 'zod';
import {type Duration, durationSchema} from '../base/duration.ts';
import {CommandFailure, InputError} from '../base/errors.ts';
import {describeOutput} from '../console/pattern.ts';
import type {Transcript} from '../console/transcript.ts';
import type {RunStep} from '../host/steps.ts';
import {keys, oneOf, validate} from '../input/validate.ts';
import {commandNotFound} from './command-names.ts';
import {type IpxePrompt, ipxePrompt} from './prompt.ts';

export const ipxeStatusSchema = oneOf(['success', 'failure', 'any']);

export interface IpxeOptions {
  /** How the command must end. The default is `success`. */
  status?: z.infer<typeof ipxeStatusSchema> | undefined;
  timeout?: Duration | undefined;
}

export interface IpxeCommands {
  /** Waits for the prompt, and presses Ctrl-B when iPXE offers it. The other functions begin with this. */
  prompt(options?: {timeout?: Duration | undefined}): Promise<void>;
  /** Runs one command line, checks how it ended, and gives its output. */
  run(command: string, options?: IpxeOptions): Promise<string>;
  /** Enters a command that does not end by itself, such as `reboot` or `chain probe.efi`. */
  start(command: string, options?: {timeout?: Duration | undefined}): Promise<void>;
  /** Waits for the command of `start()` to end, checks how it did, and gives its output. */
  finish(options?: IpxeOptions): Promise<string>;
  /** iPXE's number for the last command's error, such as 0x2d0c613b; 0 if it succeeded. */
  readonly lastError: number | undefined;
}

// iPXE keeps no status of the last command, so each line is made to print its own.
// biome-ignore lint/suspicious/noTemplateCurlyInString: iPXE expands it
const question = ' && echo @0@ || echo @${errno}@';
// A terminal may break the echo of a long line anywhere.
const endOfEcho = new RegExp(`${[...'errno}@'].join('\n?')}\n+?`);
const answer = new RegExp(`@(0|0x[\\da-f]+)@\n${ipxePrompt}`);
// The line editor of older builds holds 255 characters, and drops the rest in silence.
const longestCommand = 255 - question.length;

export const ipxeCommandSchema = z
  .string()
  .regex(/^[ -~]*$/, 'an iPXE command must be one line of printable ASCII; put anything else in a script')
  .max(
    longestCommand,
    `an iPXE command has at most ${longestCommand} characters; put a longer one in a script`,
  );

export const ipxeOptionsSchema = keys({
  status: ipxeStatusSchema.optional(),
  timeout: durationSchema.optional(),
});
const waitSchema = ipxeOptionsSchema.pick({timeout: true});

export class IpxeConsole implements IpxeCommands {
  lastError: number | undefined;
  readonly #transcript: Transcript;
  readonly #prompt: IpxePrompt;
  readonly #step: RunStep;
  readonly #onStart: (line: string) => void;
  #started: {command: string; at: number} | undefined;
  #turn: Promise<unknown> = Promise.resolve();

  /** `onStart` hears of each line that `start()` is about to type, since no step waits for its end. */
  constructor(transcript: Transcript, prompt: IpxePrompt, step: RunStep, onStart: (line: string) => void) {
    this.#onStart = onStart;
    this.#transcript = transcript;
    this.#prompt = prompt;
    this.#step = step;
  }

  async prompt(options: {timeout?: Duration | undefined} = {}): Promise<void> {
    const {timeout} = validate(waitSchema, options, 'ipxe.prompt()');
    await this.#inTurn("waiting for iPXE's prompt", timeout, signal => this.#prompt.reach(signal));
  }

  async run(command: string, options: IpxeOptions = {}): Promise<string> {
    validate(ipxeCommandSchema, command, 'ipxe.run()');
    const {status, timeout} = validate(ipxeOptionsSchema, options, 'ipxe.run()');
    return this.#inTurn(`running "${command}" in iPXE`, timeout, async signal =>
      this.#result(command, await this.#enter(command, signal), status, signal),
    );
  }

  async start(command: string, options: {timeout?: Duration | undefined} = {}): Promise<void> {
    validate(ipxeCommandSchema, command, 'ipxe.start()');
    const {timeout} = validate(waitSchema, options, 'ipxe.start()');
    await this.#inTurn(`starting "${command}" in iPXE`, timeout, async signal => {
      // No step may be there to see that the build lacks the command, so we ask first.
      const [name = ''] = command.trim().split(' ');
      if (/^\w+$/.test(name))
        await this.#result(name, await this.#enter(`${name} --help`, signal), 'any', signal);
      this.#started = {command, at: await this.#enter(command, signal, this.#onStart)};
    });
  }

  async finish(options: IpxeOptions = {}): Promise<string> {
    const {status, timeout} = validate(ipxeOptionsSchema, options, 'ipxe.finish()');
    if (this.#started === undefined) throw new InputError('ipxe.finish() needs an ipxe.start() before it.');
    const {command, at} = this.#started;
    this.#started = undefined;
    return this.#inTurn(`waiting for "${command}" to end in iPXE`, timeout, signal =>
      this.#result(command, at, status, signal),
    );
  }

  /** Steps take turns, so that two that were started together do not mix their keys. */
  #inTurn<T>(
    title: string,
    timeout: Duration | undefined,
    action: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const before = this.#turn;
    const explain = (): string =>
      this.#transcript.text.includes('iPXE')
        ? ''
        : 'iPXE has not started; give its device a bootIndex and boot to "power-on".';
    const result = this.#step(
      title,
      async signal => {
        await before;
        signal.throwIfAborted();
        return action(signal);
      },
      {timeout, explain},
    );
    this.#turn = result.catch(() => {});
    return result;
  }

  async #enter(command: string, signal: AbortSignal, announce?: (line: string) => void): Promise<number> {
    await this.#prompt.reach(signal);
    // A comment would swallow the question.
    const line = command.replace(/(^| )#.*/, '') + question;
    announce?.(`${line}
`);
    return this.#prompt.enter(line);
  }

  async #result(
    command: string,
    at: number,
    wanted: IpxeOptions['status'] = 'success',
    signal: AbortSignal,
  ): Promise<string> {
    const transcript = this.#transcript;
    const match = await transcript.until(() => answer.exec(transcript.since(at)) ?? undefined, signal);
    transcript.consume(at + match.index + match[0].length - transcript.readLength);
    const echoAndOutput = match.input.slice(0, match.index);
    const echo = endOfEcho.exec(echoAndOutput);
    const output = echoAndOutput.slice(echo ? echo.index + echo[0].length : 0).replace(/\n$/, '');
    this.lastError = Number(match[1]);

    const [, missing] = /^(\S+): command not found$/m.exec(output) ?? [];
    if (missing !== undefined) throw commandNotFound(missing);
    if (wanted === 'any' || (wanted === 'success') === (this.lastError === 0)) return output;
    const ending = this.lastError === 0 ? 'succeeded, but was to fail' : `failed with error ${match[1]}`;
    throw new CommandFailure(`The command ${ending}. ${describeOutput(output)}`, {
      line: command,
      output,
      wasToSucceed: wanted === 'success',
    });
  }
}
