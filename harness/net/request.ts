import type {Dhcp} from './packets/dhcp.ts';

interface DhcpRequest {
  protocol: 'dhcp';
  /** The MAC address of the NIC that asked. */
  nic: string;
  type: Dhcp['type'];
  path?: undefined;
  /** Option 60, such as `PXEClient:Arch:00007:UNDI:003001`. */
  vendorClass: string | undefined;
  /** Option 77, such as `iPXE`. */
  userClass: string | undefined;
  /** Option 93; 7 is x64 UEFI. */
  architecture: number | undefined;
}

interface TftpRequest {
  protocol: 'tftp';
  /** The MAC address of the NIC that asked. */
  nic: string;
  type: 'read' | 'write';
  /** As it came on the wire. */
  path: string;
  /** As asked for, with names in lower case. */
  options: Record<string, string>;
  outcome: 'accepted' | 'not-found' | 'refused';
}

/** Something that a guest asked of the lab's servers. */
export type NetworkRequest = DhcpRequest | TftpRequest;
