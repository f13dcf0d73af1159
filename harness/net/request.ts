import type {Dhcp} from './packets/dhcp.ts';
import type {Dhcp6} from './packets/dhcp6.ts';
import type {Dns} from './packets/dns.ts';
import type {CertificateKind} from './tls/settings.ts';

export type Outcome = 'accepted' | 'not-found' | 'refused' | 'dropped';

interface Asked {
  /** The MAC address of the NIC that asked. */
  nic: string;
  /** The address of the server that took it. */
  server: string;
}

interface DhcpRequest extends Asked {
  protocol: 'dhcp';
  type: Dhcp['type'];
  path?: undefined;
  xid: number;
  /** Option 50, or else the address that the client has. */
  requestedAddress: string | undefined;
  /** Option 60, such as `PXEClient:Arch:00007:UNDI:003001`. */
  vendorClass: string | undefined;
  /** Option 77, such as `iPXE`. */
  userClass: string | undefined;
  /** Option 93: the client's processor and kind of firmware (RFC 4578, 2.1). */
  architecture: number | undefined;
}

interface Dhcp6Request extends Asked {
  protocol: 'dhcp6';
  type: Dhcp6['type'];
  path?: undefined;
  xid: number;
  /** The address in its IA_NA option. */
  requestedAddress: string | undefined;
  /** Option 16. */
  vendorClass: string | undefined;
  /** Option 15. */
  userClass: string | undefined;
  /** Option 61. */
  architecture: number | undefined;
}

interface TftpRequest extends Asked {
  protocol: 'tftp';
  type: 'read' | 'write';
  /** As it came on the wire. */
  path: string;
  /** As asked for, with names in lower case. */
  options: Record<string, string>;
  outcome: Outcome;
}

interface HttpRequest extends Asked {
  protocol: 'http';
  method: string;
  /** As it came on the wire, with any query. */
  path: string;
  /** With names in lower case. */
  headers: Record<string, string>;
  /** Which of this NIC's connections it came on, from 1. */
  connection: number;
  /** Whether it came by HTTPS. */
  secure: boolean;
  /** The name that the TLS handshake asked for, if any. */
  serverName: string | undefined;
  /** Of the response; none for `drop` and `raw`. */
  status: number | undefined;
}

/** A TLS handshake that has ended, well or not. */
interface TlsRequest extends Asked {
  protocol: 'tls';
  path?: undefined;
  /** From the server name indication. */
  serverName: string | undefined;
  /** The kind that the server had for it. */
  certificate: CertificateKind;
  /**
   * `refused`: the guest sent an alert. `abandoned`: it closed the connection without one.
   * `failed`: the server could not go on. `dropped`: the scenario cut it.
   */
  outcome: 'accepted' | 'refused' | 'abandoned' | 'failed' | 'dropped';
  /** If accepted: such as `TLSv1.2`. */
  version: string | undefined;
  /** If accepted: OpenSSL's name for it. */
  cipher: string | undefined;
  /** If refused: the guest's alert, such as `unknown_ca`. */
  alert: string | undefined;
  /** If failed: why, such as `no shared cipher`. */
  reason: string | undefined;
}

interface DnsRequest extends Asked {
  protocol: 'dns';
  type: Dns['type'];
  /** The name, as it came on the wire. */
  path: string;
  outcome: Outcome;
}

/** Something that a guest asked of the lab's servers. */
export type NetworkRequest = DhcpRequest | Dhcp6Request | TftpRequest | HttpRequest | TlsRequest | DnsRequest;

/** A request before its answer is known. */
export type Question<Name extends NetworkRequest['protocol']> = Omit<
  Extract<NetworkRequest, {protocol: Name}>,
  'outcome' | 'status' | 'certificate' | 'version' | 'cipher' | 'alert' | 'reason'
>;
