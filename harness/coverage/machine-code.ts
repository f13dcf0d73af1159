// What a worker tells the main process of each machine of a case, from which that works out the lines that ran.
import type {Machine} from '../machine/machine.ts';
import {placesOf, type SymbolPlaces} from '../symbols/places.ts';

export interface MachineCode {
  /** The packed blocks of code that ran since power-on. */
  translated: Buffer;
  /** The addresses of the instructions at which the processor took an exception. */
  faults: number[];
  /** Present if the scenario chose another firmware than the run's. */
  ownFirmware: Buffer | undefined;
  drivers: {name: string; bytes: Buffer}[];
  places: SymbolPlaces;
}

/** For a machine that has been released. */
export function codeOf(machine: Machine, runFirmwareSha256: string | undefined): MachineCode {
  const {firmware, drivers} = machine.spec;
  const faults = machine.health.everyCrash.flatMap(({kind, dump}) => {
    const registers =
      kind === 'exception' ? machine.platform.processor.registersIn(dump.join('\n')) : undefined;
    return registers ? Number(registers.pc) : [];
  });
  return {
    translated: machine.translated,
    faults,
    ownFirmware: firmware.sha256 === runFirmwareSha256 ? undefined : firmware.code,
    drivers: drivers.map(({name, bytes}) => ({name, bytes})),
    places: placesOf(machine),
  };
}
