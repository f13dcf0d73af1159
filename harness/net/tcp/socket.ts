// A connection as a scenario gets it: with the members of net.Socket that servers use, and with errors.
import {isIp6} from '../packets/address6.ts';
import {type ConnectionOptions, TcpConnection} from './connection.ts';

export interface SocketEnds {
  /** The lab's. */
  readonly localAddress: string;
  readonly localPort: number;
  /** The guest's. */
  readonly remoteAddress: string;
  readonly remotePort: number;
}

export class TcpSocket extends TcpConnection implements SocketEnds {
  readonly localAddress: string;
  readonly localPort: number;
  readonly remoteAddress: string;
  readonly remotePort: number;
  readonly remoteFamily: 'IPv4' | 'IPv6';
  #wasReset = false;
  readonly #blame: (error: unknown) => void;

  /** `blame` hears of what the scenario's listeners throw. They run in a frame's event, where nobody could catch it. */
  constructor(options: ConnectionOptions, ends: SocketEnds, blame: (error: unknown) => void) {
    super(options);
    this.localAddress = ends.localAddress;
    this.localPort = ends.localPort;
    this.remoteAddress = ends.remoteAddress;
    this.remotePort = ends.remotePort;
    this.remoteFamily = isIp6(ends.remoteAddress) ? 'IPv6' : 'IPv4';
    this.#blame = blame;
    // Firmware ends most connections with a reset, which needs no listener. An error of the scenario's own does.
    this.on('error', error => {
      if (!this.#wasReset && this.listenerCount('error') === 1 && error.name !== 'AbortError') blame(error);
    });
  }

  override emit(event: string | symbol, ...values: unknown[]): boolean {
    try {
      return super.emit(event, ...values);
    } catch (error) {
      this.#blame(error);
      this.destroy();
      return true;
    }
  }

  address(): {address: string; family: string; port: number} {
    return {address: this.localAddress, family: this.remoteFamily, port: this.localPort};
  }

  resetAndDestroy(): this {
    return this.destroy();
  }

  /** It never times out: a guest may be slow, or in a debugger. */
  setTimeout(): this {
    return this;
  }

  setNoDelay(): this {
    return this;
  }

  setKeepAlive(): this {
    return this;
  }

  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }

  protected override onReset(wasOpen: boolean): void {
    const [code, verb] = wasOpen ? ['ECONNRESET', 'reset'] : ['ECONNREFUSED', 'refused'];
    const message = `The guest at ${this.remoteAddress} ${verb} the connection on its port ${this.remotePort} (${code})`;
    this.#wasReset = true;
    this.forget(Object.assign(new Error(message), {code}));
  }
}
