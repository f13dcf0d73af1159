import {AsyncLocalStorage} from 'node:async_hooks';

type Charge = (error: unknown) => void;

// Node calls the process's error listeners in the context where the promise or the callback was made.
const owner = new AsyncLocalStorage<Charge>();

/** Runs `action`. Whatever it starts and lets fail with nobody listening goes to `charge`, however late. */
export function owningStrays<T>(charge: Charge, action: () => T): T {
  return owner.run(charge, action);
}

/** Catches unhandled rejections and exceptions from now on. Those of no scenario go to `unowned`. */
export function catchStrays(unowned: Charge): void {
  const route = (error: unknown): void => (owner.getStore() ?? unowned)(error);
  process.on('unhandledRejection', route).on('uncaughtException', route);
}
