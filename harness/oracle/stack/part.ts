// The firmware's side of one protocol of the stack.
import type {Values} from '../model/model.ts';
import type {Bench} from '../twin/subject.ts';
import type {Events} from './events.ts';

/** MNP, ARP and IP4 have been started on `handle`. */
export interface PartBench extends Bench {
  events: Events;
}

export interface Part {
  /** `name` has its prefix, as in `Arp.request`. */
  call(name: string, input: Values): Promise<Values>;
  /** Destroys its children and frees its memory. Its events are silent by then, and are closed afterwards. */
  close(): Promise<void>;
}
