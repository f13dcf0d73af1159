// The variables in which edk2's IScsiDxe keeps what its menus were told. Their layout is private to that driver.
import type {NvramDeclaration} from 'efirig';

const configGuid = '4b47d616-a8d6-4552-9d44-ccad2e0f4cf9';
const initiatorNameGuid = '59324945-ec44-4c0d-b1cd-9db139df070c';
export const initiatorName = 'iqn.2001-04.example.efirig:edk2';

// ISCSI_ATTEMPT_CONFIG_NVDATA on a 64-bit processor, which is packed: each field's name and size.
const layout = {
  link: 16,
  nicIndex: 1,
  attemptConfigIndex: 1,
  stateAndTitles: 8,
  attemptName: 12,
  macString: 96,
  dnsAndDhcpServers: 48,
  targetPort: 2,
  enabled: 1,
  ipMode: 1,
  localAddresses: 36,
  initiatorInfoFromDhcp: 1,
  targetInfoFromDhcp: 1,
  targetNameAddressAndLun: 249,
  connectTimeout: 2,
  connectRetryCount: 1,
  isId: 6,
  redirectionAndUrl: 275,
  authentication: 290,
  autoConfigureSuccess: 1,
  actived: 1,
};

// A driver that starts and does not find all eight makes them anew. From 2024 on it starts late, once there is an RNG.
const attemptNumbers = [1, 2, 3, 4, 5, 6, 7, 8];

function encode(values: Record<string, string | number[]>): Buffer<ArrayBuffer> {
  return Buffer.concat(
    Object.entries(layout).map(([name, size]) => Buffer.concat([Buffer.from(values[name] ?? [])], size)),
  );
}

const u16 = (value: number): number[] => [value & 0xff, value >> 8];

/** One attempt on the NIC with this MAC address, which takes its address and its target from DHCP. */
export function iscsiAttempt(
  mac: string,
  family: 'IPv4' | 'IPv6',
): NonNullable<NvramDeclaration['variables']> {
  const settings = {
    macString: mac.toUpperCase(),
    targetPort: u16(3260),
    enabled: [1],
    ipMode: [family === 'IPv6' ? 1 : 0],
    initiatorInfoFromDhcp: [1],
    targetInfoFromDhcp: [1],
    connectTimeout: u16(10_000),
    isId: [0x00, 0x54, 0x00, 0x12, 0x34, 0x56],
    actived: [1],
  };
  // Non-volatile, and for boot services only.
  const attributes = 3;
  return [
    ...attemptNumbers.map(number => {
      const name = `Attempt ${number}`;
      const data = encode({attemptConfigIndex: [number], attemptName: name, ...(number === 1 && settings)});
      return {name, vendorGuid: initiatorNameGuid, attributes, data};
    }),
    {name: 'InitialAttemptOrder', vendorGuid: configGuid, attributes, data: Buffer.from(attemptNumbers)},
    {name: 'AttemptOrder', vendorGuid: configGuid, attributes, data: Buffer.of(1)},
    {name: 'I_NAME', vendorGuid: initiatorNameGuid, attributes, data: `${initiatorName}\0`},
  ];
}
