import type {CheckedDescription} from '../description.ts';

/** The two ends of an exchange with a server, and the way back to the guest. */
export interface Route {
  client: string;
  /** The address that the guest asked. */
  server: string;
  /** Fills in the addresses. */
  send(description: CheckedDescription): void;
}
