// Whose fault an error is decides the verdict and the exit status, so each party has a class.

/** The user's arguments or files cannot be meant. The message names the cause and the cure. */
export class InputError extends Error {
  override name = 'InputError';
}

/** The host could not do its part: no QEMU, QEMU would not start or was killed, a full disk. */
export class HostError extends Error {
  override name = 'HostError';
}

/** The firmware did not do what a step waited for. */
export class FirmwareFailure extends Error {
  override name = 'FirmwareFailure';
}

/** A step or a whole scenario ran out of time. The guest may be stuck, so its CPU is worth tracing. */
export class TimedOut extends FirmwareFailure {}

/** An ASSERT, a CPU exception, or a reset that nobody asked for. */
export class GuestCrash extends FirmwareFailure {
  /** What crashed and where, without the console's other lines that the message may have. */
  readonly report: string;

  constructor(message: string, report: string) {
    super(message);
    this.report = report;
  }
}

/** A command of the shell or of iPXE ended with another status than the scenario wanted. */
export class CommandFailure extends FirmwareFailure {
  readonly command: {line: string; output: string; wasToSucceed: boolean};

  constructor(message: string, command: CommandFailure['command']) {
    super(message);
    this.command = command;
  }
}

/** What a step gave is wrong, though the step itself ended well. */
export class WrongOutput extends FirmwareFailure {
  readonly stepTitle: string;

  constructor(stepTitle: string, cause: string) {
    super(cause);
    this.stepTitle = stepTitle;
  }
}

/** A report of edk2's unit tests has failures, or is not whole. */
export class UnitTestsFailed extends FirmwareFailure {
  /** The text of each failed test, and of each fault in a report. */
  readonly failures: string[];

  constructor(message: string, failures: string[]) {
    super(message);
    this.failures = failures;
  }
}

/** Ends a scenario as skipped. The message names what is missing. */
export class Skip extends Error {
  override name = 'Skip';
}

/** What the language throws at faulty code, as opposed to an Error that a scenario throws to fail. */
export const languageErrors = [TypeError, RangeError, ReferenceError, SyntaxError, URIError, EvalError];

/** Whether this says that code on the host went wrong, and so says nothing of the firmware. */
export function isProgramFault(thrown: unknown): boolean {
  if (!(thrown instanceof Error)) return false;
  const {code, syscall} = thrown as NodeJS.ErrnoException;
  const isFromNode =
    syscall !== undefined || (/^ERR_|^MODULE_NOT_FOUND$/.test(String(code)) && code !== 'ERR_ASSERTION');
  return isFromNode || languageErrors.some(kind => thrown instanceof kind);
}

/** An error from a function of the user's that efirig called on an event, with the stack in its message. */
export function thrownBy(who: string, thrown: unknown): Error {
  const frames = (thrown instanceof Error ? (thrown.stack ?? '') : '')
    .split('\n')
    .filter(line => /^\s+at /.test(line) && !/node:|[\\/]harness[\\/](?!.*\.test\.)/.test(line));
  const isOwnFault = thrown instanceof InputError || thrown instanceof HostError || isProgramFault(thrown);
  const message = [
    `${who} threw ${thrown instanceof Error ? `${thrown.name}: ` : ''}${messageOf(thrown)}`,
    ...frames,
  ].join('\n');
  return new (isOwnFault ? InputError : Error)(message, {cause: thrown});
}

/** The message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}
