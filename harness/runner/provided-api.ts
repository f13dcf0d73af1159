// Scenario files import 'efirig', which is index.ts. That file imports the runner, so the runner cannot import it:
// the program's entry provides it instead.
let load = (): object => {
  throw new Error('Scenario files can be loaded only in a program that was started through harness/bin');
};

export function provideApi(loadApi: () => object): void {
  load = loadApi;
}

export const providedApi = (): object => load();
