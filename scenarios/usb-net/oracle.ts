// edk2's USB network drivers, SnpDxe over NetworkCommon's UNDI, held against the model of the Simple Network Protocol.
import {oracleTwin, type Rig, scenario} from 'efirig';
import {runAll} from '../oracle/case-list.ts';
import {cases, passNull, waitForPacketWhenUp} from '../oracle/snp-cases.ts';
import {needEdk2Drivers} from './adapter-driver.ts';
import {adapters, type Kind, kinds} from './adapters.ts';

const tags = ['usb', 'network', 'driver', 'oracle', 'snp'];

async function start(rig: Rig, kind: Kind): ReturnType<typeof oracleTwin> {
  await needEdk2Drivers(rig, kind);
  return oracleTwin({
    subject: 'snp',
    // Older XhciDxe builds time a transfer by a timer event, so on the twin's frozen clock an empty read never ends.
    usbController: 'ehci',
    // The drivers send an adapter its filter only with a multicast list, so it starts with the one that the cases set.
    nic: options => adapters[kind]({...options, packetFilter: ['directed', 'broadcast']}),
  });
}

// The twin cannot pull a USB adapter's cable.
const {'notices its cable': _, ...withoutCable} = cases;
const usbCases = {
  ...withoutCable,
  'refuses NULL pointers': passNull,
  'WaitForPacket is signalled': waitForPacketWhenUp,
};

// The cases that the drivers fail. ECM stands for all three kinds where the code is shared. Sections are UEFI 2.10's.
const knownIssues: {title: keyof typeof usbCases; kind?: Kind; ref: string; match: RegExp}[] = [
  {
    title: 'Initialize() finds the cable',
    kind: 'rndis',
    ref: 'edk2: UsbRndis corrects the media state in RndisUndiGetStatus() only (24.1.1)',
    match: /initialize\(.*\s+mode.mediaPresent: expected true, actual false$/,
  },
  {
    title: 'WaitForPacket is signalled',
    ref: 'edk2: UndiGetStatus() always gives an RxFrameLen of 0 (24.1.1)',
    match: /waitForPacket\(.*\s+status: expected "EFI_SUCCESS", actual "EFI_NOT_READY"$/,
  },
  {
    title: 'a frame can arrive before the first Receive()',
    ref: "edk2: UsbCdcEcm turns on the adapter's data interface only at its first transfer, in GetEndpoint() (24.1.4)",
    match: /receive\(.*\s+status: expected "EFI_SUCCESS", actual "EFI_NOT_READY"/,
  },
  {
    title: 'Reset() needs no extended verification',
    ref: 'edk2: SnpUndi32Reset() refuses ExtendedVerification = FALSE (24.1.5)',
    match: /reset\(.*\s+status: expected "\w+", actual "EFI_INVALID_PARAMETER"$/,
  },
  {
    title: 'Shutdown() empties the transmit queue',
    ref: 'edk2: UndiShutdown() keeps TxBufferCount (24.1.6)',
    match: /getStatus\(.*\s+txBuf: expected null, actual 1$/,
  },
  {
    title: 'ReceiveFilters() keeps the multicast list',
    ref: "edk2: NetworkCommon's SetFilter() copies one byte for each address (24.1.7)",
    match: /mode.mCastFilter.0: expected "01:00:5e:00:00:01", actual "01:00:00:00:00:00"$/,
  },
  {
    title: 'Statistics() gives the size of its table',
    ref: 'edk2: SnpUndi32Statistics() gives a size that ends before the last counter that is kept (24.1.9)',
    match: /statistics\(.*\s+statisticsSize: expected \d+, actual 88$/,
  },
  {
    title: 'GetStatus() shows a transmit interrupt',
    ref: 'edk2: UndiGetStatus() never sets PXE_STATFLAGS_GET_STATUS_TRANSMIT (24.1.12)',
    match: /getStatus\(.*\s+interruptStatus: expected \["TRANSMIT"\], actual \[\]$/,
  },
  {
    title: 'Transmit() refuses a frame that is too long',
    ref: 'edk2: neither SnpUndi32Transmit() nor UndiTransmit() checks the length (24.1.13)',
    match: /transmit\(.*\s+status: expected "EFI_INVALID_PARAMETER", actual "EFI_SUCCESS"$/,
  },
  {
    title: 'Receive() refuses a buffer that is too small',
    ref: "edk2: NetworkCommon's Receive() cuts the frame to fit (24.1.14)",
    match: /receive\(.*\s+status: expected "EFI_BUFFER_TOO_SMALL", actual "EFI_SUCCESS"/,
  },
  {
    title: 'GetStatus() shows a receive interrupt',
    ref: 'edk2: UndiGetStatus() knows only of a frame that Receive() has already fetched (24.1.12)',
    match: /getStatus\(.*\s+interruptStatus: expected \["RECEIVE"\], actual \[\]$/,
  },
  {
    title: 'Shutdown() empties the receive queue',
    ref: 'edk2: UndiShutdown() leaves frames waiting in the adapter (24.1.6)',
    match: /receive\(.*\s+status: expected "EFI_NOT_READY", actual "EFI_SUCCESS"/,
  },
  {
    title: 'Reset() empties both queues',
    ref: 'edk2: UndiReset() keeps TxBufferCount (24.1.5)',
    match: /getStatus\(.*\s+txBuf: expected null, actual 1$/,
  },
  {
    title: 'Statistics() counts frames, and is reset',
    ref: 'edk2: SnpUndi32Statistics() cuts its table off at the last counter that is kept (24.1.9)',
    match: /statistics\(.*\s+statisticsSize: expected \d+, actual 96(\s+statisticsTable.*actual undefined)+$/,
  },
];

const otherCases = Object.entries(usbCases).filter(
  ([title]) => !knownIssues.some(issue => issue.title === title),
);

scenario('SNP does as the model does, apart from the known issues', {tags, variants: {kind: kinds}}, rig =>
  runAll(Object.fromEntries(otherCases), () => start(rig, rig.variant.kind as Kind)),
);

for (const {title, kind = 'ecm', ...knownIssue} of knownIssues)
  scenario(title, {tags, knownIssue}, async rig => usbCases[title](await start(rig, kind)));
