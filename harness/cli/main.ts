// The start and the end of a process: that of a command, or one of its workers.
import {ImageError} from '../../images/image-error.ts';
import {printable} from '../../reports/printable.ts';
import {HostError, InputError, messageOf} from '../base/errors.ts';

const couldNotRun = 2;

async function main(): Promise<void> {
  const isWorker = process.argv[2] === '--worker' && process.send !== undefined;
  if (isWorker) await (await import('../runner/worker.ts')).serveCases();
  else await (await import('./commands.ts')).runCommandLine();
}

function explain(error: unknown): string {
  const isExpected = [InputError, ImageError, HostError].some(kind => error instanceof kind);
  if (isExpected || !(error instanceof Error) || error.name === 'FirmwareFailure' || 'syscall' in error) {
    return messageOf(error);
  }
  return `This is a bug in efirig; please report it.\n${error.stack}`;
}

// A reader that has gone, as in "efirig run | head", must not cost the results on disk.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

// A step's caller is often more than the default 10 frames from where its error is made.
Error.stackTraceLimit = 50;

let finished = false;
process.on('exit', status => {
  // A file that calls process.exit(0) as it loads would otherwise pass for a clean run.
  if (finished || status > 128) return;
  process.stderr.write(
    'efirig: ended early; a scenario file called process.exit(), or never finished loading\n',
  );
  process.exitCode = couldNotRun;
});

async function runAndExit(): Promise<void> {
  try {
    await main();
  } catch (error) {
    process.stderr.write(`efirig: ${printable(explain(error))}\n`);
    process.exitCode = error instanceof Error && error.name === 'FirmwareFailure' ? 1 : couldNotRun;
  }
  finished = true;
  // Timers and sockets that a scenario left open must not keep the process alive.
  await Promise.all(
    [process.stdout, process.stderr].map(stream => new Promise(done => stream.write('', done))),
  );
  process.exit();
}

// The program is CommonJS, which has no top-level await.
void runAndExit();
