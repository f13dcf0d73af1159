import type {Answer, Protocol} from '../answers.ts';
import type {CheckedDescription} from '../description.ts';
import type {NetworkOptions} from '../options.ts';
import type {OwnServers} from '../own-servers.ts';
import type {NetworkRequest, Question} from '../request.ts';
import type {Authority} from '../tls/authority.ts';
import type {ServedFiles} from './served-files.ts';

/** What the servers of one NIC have of the lab. */
export interface Site {
  nic: string;
  lease: string;
  options: NetworkOptions;
  files: ServedFiles;
  own: OwnServers;
  /** With `https`. */
  authority: Authority | undefined;
  send(description: CheckedDescription): void;
  sendFrames(frames: Buffer[]): void;
  nextIdentification(): number;
  record(request: NetworkRequest): void;
  /** Adds a line of a TLS key log to the capture. */
  recordSecret(line: Buffer): void;
  /** The names that DNS has been asked for. */
  askedNames(): string[];
  /** What the scenario wants changed in the answer. */
  answer<Name extends Protocol>(protocol: Name, question: Question<Name>): Answer<Name>;
  isLossy(): boolean;
  inTurn(task: () => void): void;
}
