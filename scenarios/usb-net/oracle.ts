// edk2's USB network drivers, SnpDxe over NetworkCommon's UNDI, held against the model of the Simple Network Protocol.
import {oracleTwin, type Rig, scenario, type Twin, usbEcm, usbNcm, usbRndis} from 'efirig';
import {cases, passNull} from '../oracle/snp-cases.ts';
import {needEdk2Drivers} from './adapter-driver.ts';
import type {Kind} from './host.ts';

type Input = Record<string, unknown>;

const adapters = {rndis: usbRndis, ecm: usbEcm, ncm: usbNcm};
const tags = ['usb', 'network', 'driver', 'oracle', 'snp'];

async function start(rig: Rig, kind: Kind): Promise<Twin> {
  await needEdk2Drivers(rig, kind);
  return oracleTwin({
    subject: 'snp',
    // The drivers tell an adapter of no filter without a multicast list, so it starts with the one that the cases set.
    nic: options => adapters[kind]({...options, packetFilter: ['directed', 'broadcast']}),
  });
}

/** The input that keeps a call clear of the departures below, or undefined if none does. */
function avoiding(name: string, input: Input): Input | undefined {
  if (name === 'reset') return {extendedVerification: true};
  if (name === 'getStatus') return input.txBuf === null ? undefined : {interruptStatus: null};
  const departs =
    (name === 'statistics' && input.statisticsSize !== null) ||
    (name === 'receiveFilters' && Boolean(input.mCastFilter ?? input.disable)) ||
    (name === 'transmit' && String(input.buffer).length / 2 > 1514) ||
    (name === 'receive' && typeof input.bufferSize === 'number');
  return departs ? undefined : input;
}

// These end by checking that Reset() and Shutdown() empty the queues.
const endsEarly = ['fills its transmit queue', 'receives in order'];

/** The twin as one case sees it. Every call that it passes on is judged in full. */
function narrowed(twin: Twin, title: string): Twin {
  let isOver = false;
  const call: Twin['call'] = async (name, given = {}) => {
    const member = name.replace('SimpleNetwork.', '');
    isOver ||= endsEarly.includes(title) && ['reset', 'shutdown'].includes(member);
    const input = isOver ? undefined : avoiding(member, given);
    return input ? twin.call(name, input) : {events: [], frames: []};
  };
  return {mac: twin.mac, receive: frame => twin.receive(frame), call} as Twin;
}

scenario(
  'SNP does as the model does, apart from the known issues',
  {tags, variants: {kind: Object.keys(adapters)}},
  async rig => {
    const twin = await start(rig, rig.variant.kind as Kind);
    for (const [title, run] of Object.entries({...cases, 'refuses NULL pointers': passNull})) {
      // The twin cannot pull a USB adapter's cable.
      if (title === 'notices its cable') continue;
      await run(narrowed(twin, title)).catch((error: Error) => {
        throw Object.assign(error, {message: `${title}: ${error.message}`});
      });
      await twin.restart();
    }
  },
);

/** A call and its input, or a frame from the network. */
type Action = [name: string, input?: Input] | 'frame';

const filters: Action = ['receiveFilters', {enable: ['UNICAST', 'BROADCAST']}];
const transmit = (length: number): Action => ['transmit', {buffer: '02'.repeat(length)}];
const recycle: Action = ['getStatus', {interruptStatus: null}];

// ECM stands for all three kinds where the code is shared. Sections are those of UEFI 2.10.
const departures: {title: string; kind?: Kind; actions: Action[]; ref: string; match: RegExp}[] = [
  {
    title: 'Initialize() finds the cable',
    kind: 'rndis',
    actions: [recycle, ['shutdown'], ['initialize']],
    ref: 'edk2: UsbRndis corrects the media state in RndisUndiGetStatus() only (24.1.1)',
    match: /initialize\(.*\s+mode.mediaPresent: expected true, actual false$/,
  },
  {
    title: 'WaitForPacket is signalled',
    actions: [filters, ['receive'], 'frame', ['waitForPacket']],
    ref: 'edk2: UndiGetStatus() always gives an RxFrameLen of 0 (24.1.1)',
    match: /waitForPacket\(.*\s+status: expected "EFI_SUCCESS", actual "EFI_NOT_READY"$/,
  },
  {
    title: 'a frame can arrive before the first Receive()',
    actions: [filters, 'frame', ['receive']],
    ref: "edk2: UsbCdcEcm turns on the adapter's data interface only at its first transfer, in GetEndpoint() (24.1.4)",
    match: /receive\(.*\s+status: expected "EFI_SUCCESS", actual "EFI_NOT_READY"/,
  },
  {
    title: 'Reset() needs no extended verification',
    actions: [['reset', {extendedVerification: false}]],
    ref: 'edk2: SnpUndi32Reset() refuses ExtendedVerification = FALSE (24.1.5)',
    match: /reset\(.*\s+status: expected "\w+", actual "EFI_INVALID_PARAMETER"$/,
  },
  {
    title: 'Shutdown() empties the transmit queue',
    actions: [transmit(60), ['shutdown'], ['initialize'], recycle],
    ref: 'edk2: UndiShutdown() keeps TxBufferCount (24.1.6)',
    match: /getStatus\(.*\s+txBuf: expected null, actual 1$/,
  },
  {
    title: 'ReceiveFilters() keeps the multicast list',
    actions: [['receiveFilters', {enable: ['MULTICAST'], mCastFilter: ['01:00:5e:00:00:01']}]],
    ref: "edk2: NetworkCommon's SetFilter() copies one byte for each address (24.1.7)",
    match: /mode.mCastFilter.0: expected "01:00:5e:00:00:01", actual "01:00:00:00:00:00"$/,
  },
  {
    title: 'Statistics() gives the size of its table',
    actions: [['statistics', {statisticsSize: 24}]],
    ref: 'edk2: SnpUndi32Statistics() gives a size that ends before the last counter that is kept (24.1.9)',
    match: /statistics\(.*\s+statisticsSize: expected \d+, actual 88$/,
  },
  {
    title: 'GetStatus() shows a transmit interrupt',
    actions: [transmit(60), ['getStatus']],
    ref: 'edk2: UndiGetStatus() never sets PXE_STATFLAGS_GET_STATUS_TRANSMIT (24.1.12)',
    match: /getStatus\(.*\s+interruptStatus: expected \["TRANSMIT"\], actual \[\]$/,
  },
  {
    title: 'Transmit() refuses a frame that is too long',
    actions: [transmit(1515)],
    ref: 'edk2: neither SnpUndi32Transmit() nor UndiTransmit() checks the length (24.1.13)',
    match: /transmit\(.*\s+status: expected "EFI_INVALID_PARAMETER", actual "EFI_SUCCESS"$/,
  },
  {
    title: 'Receive() refuses a buffer that is too small',
    actions: [filters, ['receive'], 'frame', ['receive', {bufferSize: 59}]],
    ref: "edk2: NetworkCommon's Receive() cuts the frame to fit (24.1.14)",
    match: /receive\(.*\s+status: expected "EFI_BUFFER_TOO_SMALL", actual "EFI_SUCCESS"/,
  },
];

for (const {title, kind = 'ecm', actions, ...knownIssue} of departures) {
  scenario(title, {tags, knownIssue}, async rig => {
    const twin = await start(rig, kind);
    for (const action of [['start'], ['initialize'], ...actions] as Action[]) {
      if (action === 'frame') await twin.receive(Buffer.alloc(60, 0xff));
      else await twin.call(`SimpleNetwork.${action[0]}`, action[1]);
    }
  });
}
