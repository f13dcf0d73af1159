// Gathers, case by case, which lines of which programs ran. It lives in the main process, which so reads each line
// table once for all workers.
import pLimit from 'p-limit';
import type {Coverage} from '../../reports/coverage/record.ts';
import type {Input} from '../../reports/results.ts';
import type {Platform} from '../platform/platform.ts';
import {type Block, unpackBlocks} from '../qemu/translated-code.ts';
import type {SymbolPlaces} from '../symbols/places.ts';
import {Catalogue} from './catalogue.ts';
import {findLoads} from './loads.ts';
import type {MachineCode} from './machine-code.ts';
import {makeRecord, type Reach} from './make-record.ts';
import type {Program} from './program.ts';

/** The binaries under test. Their modules are in the record whether they start or not. */
interface Subjects {
  firmware: {code: Buffer; platform: Platform};
  /** Drivers and iPXE. */
  images: {name: string; bytes: Buffer}[];
  places: SymbolPlaces;
}

export class CoverageCollector {
  readonly #catalogue: Catalogue;
  readonly #inFirmware: Program[];
  readonly #given: Program[];
  readonly #cases = new Map<string, bigint>();
  /** In the order of the record, which prefers the sources of an earlier program. */
  readonly #reaches = new Map<Program, Reach>();
  readonly #inTurn = pLimit(1);

  private constructor(catalogue: Catalogue, inFirmware: Program[], given: Program[]) {
    this.#catalogue = catalogue;
    this.#inFirmware = inFirmware;
    this.#given = given;
    for (const program of [...given, ...inFirmware]) this.#reachOf(program);
  }

  /** Reads their symbols now, so that a rebuild during the run changes nothing. */
  static async open({firmware, images, places}: Subjects): Promise<CoverageCollector> {
    const catalogue = new Catalogue(firmware.platform);
    const given = await Promise.all(images.map(({name, bytes}) => catalogue.inImage(name, bytes, places)));
    return new CoverageCollector(catalogue, await catalogue.inFirmware(firmware.code, places), given.flat());
  }

  /** Whether any program that has been seen so far can be measured. */
  get hasSymbols(): boolean {
    return [...this.#reaches.keys()].some(({statements}) => statements !== undefined);
  }

  /** Why the symbol files that were found are of no use. */
  get problems(): string[] {
    return [...this.#reaches.keys()].flatMap(({problem}) => problem ?? []);
  }

  /** `inputs` are the host's files that the case has read, among which are its loaders. */
  add(id: string, machines: readonly MachineCode[], inputs: readonly Input[] = []): Promise<void> {
    const bit = this.#cases.get(id) ?? 1n << BigInt(this.#cases.size);
    this.#cases.set(id, bit);
    return this.#inTurn(async () => {
      for (const machine of machines) this.#addMachine(bit, machine, await this.#programsOf(machine, inputs));
    });
  }

  finish(): Coverage {
    return makeRecord([...this.#cases.keys()], this.#reaches);
  }

  async #programsOf(
    {ownFirmware, drivers, places}: MachineCode,
    inputs: readonly Input[],
  ): Promise<Program[]> {
    const catalogue = this.#catalogue;
    const lists = [
      ownFirmware ? await catalogue.inFirmware(ownFirmware, places) : this.#inFirmware,
      this.#given,
    ];
    for (const {name, bytes} of drivers) lists.push(await catalogue.inImage(name, bytes, places));
    for (const {path, stamp} of inputs) lists.push(await catalogue.inFile(path, stamp, places));
    const given = new Set(lists.flat());
    for (const program of given) if (program.statements) this.#reachOf(program);
    return [...given, ...(await catalogue.inSymbolFolders(places))];
  }

  #addMachine(bit: bigint, {translated, faults}: MachineCode, programs: Program[]): void {
    const blocks = unpackBlocks(translated);
    const sizesRun = sizesUpTo(faults, blocks);
    for (const load of findLoads(blocks, programs)) {
      const reach = this.#reachOf(load.program);
      reach.startedIn |= bit;
      const lines = new Set<number>();
      for (const block of load.blocks)
        load.program.statements?.addLinesIn(
          block.address - load.start,
          sizesRun.get(block) ?? block.code.length,
          lines,
        );
      for (const line of lines) reach.lines[line] = (reach.lines[line] ?? 0n) | bit;
    }
  }

  #reachOf(program: Program): Reach {
    const reach = this.#reaches.get(program) ?? {
      startedIn: 0n,
      lines: program.statements?.lines.map(() => 0n) ?? [],
    };
    this.#reaches.set(program, reach);
    return reach;
  }
}

/** An exception cuts a block short. What follows the faulting instruction is not known to have run. */
function sizesUpTo(faults: readonly number[], blocks: readonly Block[]): Map<Block, number> {
  const sizes = new Map<Block, number>();
  for (const fault of faults) {
    const cut = blocks.filter(({address, code}) => address <= fault && fault < address + code.length);
    for (const block of cut) sizes.set(block, fault - block.address + 1);
  }
  return sizes;
}
