// Finds the driver that is to be checked, and has the tracker watch it from before its first Start().
import {isSameOutline, readPeHeaders} from '../../../images/pe.ts';
import {isModule} from '../../allocations/allocations.ts';
import {Tracker} from '../../allocations/tracker.ts';
import type {Addition, Feature} from '../../machine/feature.ts';
import type {Machine} from '../../machine/machine.ts';
import type {Image} from '../../symbols/images.ts';

/** The driver under test: one of `--driver`, by its position among those, or a module by its name or GUID. */
export type Subject = {name: string; driverIndex: number} | {name: string; driverIndex?: undefined};

/** A feature that goes before the one that loads the user's drivers, so that it sees their entry points too. */
export class SubjectWatch implements Feature {
  image: Image | undefined;
  /** Whether the image was there first, so that the tracker has not seen its entry point. */
  isOlderThanTracker = false;
  readonly #machine: Machine;
  readonly #subject: Subject;
  readonly #notes: string[];

  /** The case's result has all that `notes` holds at its end. */
  constructor(machine: Machine, subject: Subject, notes: string[]) {
    this.#machine = machine;
    this.#subject = subject;
    this.#notes = notes;
  }

  configure(): Addition {
    return {notes: this.#notes};
  }

  async beforeConnecting(): Promise<void> {
    const {name, driverIndex} = this.#subject;
    const tracker = await Tracker.of(this.#machine);
    const watch = (image: Image): void => {
      this.image = image;
      tracker.watch(image);
    };
    const builtIn = driverIndex === undefined && tracker.callers.images.find(image => isModule(name, image));
    if (builtIn) watch(builtIn);
    this.isOlderThanTracker = Boolean(builtIn);
    // Two builds of one driver may have the same name and outline, but they start in the order they were given.
    const outlines = this.#machine.spec.drivers.map(({bytes}) => readPeHeaders(bytes));
    let driversStarted = 0;
    tracker.onImage.add(image => {
      const index = isSameOutline(outlines[driversStarted], image) ? driversStarted++ : -1;
      if (driverIndex === undefined ? isModule(name, image) : index === driverIndex) watch(image);
    });
  }
}
