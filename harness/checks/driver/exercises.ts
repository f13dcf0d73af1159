// A short use of each protocol that a driver may produce. Any call may fail, since an allocation may have.
import {setTimeout as sleep} from 'node:timers/promises';
import type {Held} from '../../allocations/layout.ts';
import type {Type} from '../../uefi/abi/type.ts';
import type {Declared, Instance} from '../../uefi/instances.ts';
import type {Stored} from '../../uefi/memory.ts';
import {protocolNames} from '../../uefi/protocol-names.ts';
import {Ip4TransmitToken} from '../../uefi/protocols/ip4-tokens.ts';
import {ManagedNetworkTransmitToken} from '../../uefi/protocols/managed-network.ts';
import {ArpServiceBinding} from '../../uefi/protocols/service-binding.ts';
import type {Status} from '../../uefi/status.ts';
import {machineOf, type Vm} from '../../vm/vm.ts';

/** It may give the outcome of the call that matters most. */
type Exercise = (vm: Vm, handle: number, guid: string) => Promise<unknown>;

const everyone = 'ff:ff:ff:ff:ff:ff';
/** Set aside for experiments, by IEEE 802 and RFC 3692. */
const [experimentalEtherType, experimentalIpProtocol] = [0x88b5, 253];
const payload = Buffer.alloc(46);
const [ownAddress, labAddress] = ['192.0.2.250', '192.0.2.1'];

const succeeds = async (call: Promise<{status: Status}>): Promise<boolean> =>
  (await call).status === 'EFI_SUCCESS';

/** Gives up after about half a second, since a driver that has failed an allocation may never get there. */
async function pollFor(isDone: () => Promise<boolean>): Promise<void> {
  for (let polls = 0; polls < 100 && !(await isDone()); polls++) await sleep(5);
}

function of<P extends Declared>(
  protocol: P,
  use: (instance: Instance<P>, vm: Vm) => Promise<unknown>,
): Exercise {
  return async (vm, handle) => {
    const instance = await vm.uefi.on(handle, protocol);
    return instance && use(instance, vm);
  };
}

/** For a service binding: makes a child, uses it, and destroys it. */
function withChild(use?: Exercise): Exercise {
  return async (vm, handle, guid) => {
    // All service bindings have the same layout.
    const service = await vm.uefi.on(handle, {...ArpServiceBinding, name: 'ServiceBinding', guid});
    const created = await service?.createChild();
    if (created?.status !== 'EFI_SUCCESS') return;
    await use?.(vm, created.childHandle, guid);
    await service?.destroyChild({childHandle: created.childHandle});
  };
}

interface Sender {
  transmit(input: {token: Stored<unknown, never>}): Promise<{status: Status}>;
  poll(): Promise<unknown>;
  configure(): Promise<unknown>;
}

/** Transmits by a token, and then resets the instance, after which the token is ours again. */
async function send<In>(
  {uefi}: Vm,
  sender: Sender,
  Token: Type<unknown, In>,
  values: (event: number) => In,
): Promise<void> {
  const {event} = await uefi.bootServices.createEvent();
  const token = await uefi.memory.allocate(Token, values(event));
  if (await succeeds(sender.transmit({token}))) {
    await pollFor(async () => {
      await sender.poll();
      return succeeds(uefi.bootServices.checkEvent({event}));
    });
  }
  await sender.configure();
  await uefi.bootServices.closeEvent({event});
  await token.free();
}

const exercises: Record<string, Exercise> = {
  BlockIo: of('BlockIo', disk => disk.readBlocks({lba: 0})),

  SimpleFileSystem: of('SimpleFileSystem', async volume => {
    const {status, root} = await volume.openVolume();
    if (status !== 'EFI_SUCCESS' || root === null) return {status};
    const {entries} = await root.readDirectory();
    for (const {fileName} of entries.slice(0, 2)) {
      const opened = await root.open({fileName});
      if (opened.status !== 'EFI_SUCCESS') continue;
      await opened.newHandle?.read({bufferSize: 1024});
      await opened.newHandle?.close();
    }
    return root.close();
  }),

  SimpleTextInput: of('SimpleTextInput', async (input, vm) => {
    const keyboard = input.devicePath.includes('USB(') ? machineOf(vm).hardware.keys : undefined;
    // A key that the driver does not fetch is no reason to end the use.
    await keyboard?.press(['a'], AbortSignal.timeout(500)).catch(() => {});
    await pollFor(async () => (await succeeds(input.readKeyStroke())) || keyboard === undefined);
  }),

  Rng: of('Rng', rng => rng.getRng({rngValueLength: 16})),

  SimpleNetwork: of('SimpleNetwork', async (nic, {uefi}) => {
    if (!(await succeeds(nic.start()))) return;
    if (await succeeds(nic.initialize())) {
      const headerSize = 14;
      const bufferSize = headerSize + payload.length;
      const buffer = await uefi.memory.allocate(bufferSize);
      const frame = {headerSize, bufferSize, buffer, destAddr: everyone, protocol: experimentalEtherType};
      if (await succeeds(nic.transmit(frame))) await pollFor(async () => (await nic.getStatus()).txBuf !== 0);
      await nic.receive();
      await nic.shutdown();
      await buffer.free();
    }
    await nic.stop();
  }),

  ManagedNetworkServiceBinding: withChild(
    of('ManagedNetwork', async (mnp, vm) => {
      const mnpConfigData = {protocolTypeFilter: experimentalEtherType, enableUnicastReceive: true};
      if (!(await succeeds(mnp.configure({mnpConfigData})))) return;
      const data = await vm.uefi.memory.allocate(payload);
      const txData = {
        destinationAddress: everyone,
        protocolType: experimentalEtherType,
        dataLength: payload.length,
        fragmentCount: 1,
        fragmentTable: [{fragmentLength: payload.length, fragmentBuffer: data}],
      };
      await send(vm, mnp, ManagedNetworkTransmitToken, event => ({event, txData}));
      await data.free();
    }),
  ),

  ArpServiceBinding: withChild(
    of('Arp', async arp => {
      if (!(await succeeds(arp.configure({configData: {stationAddress: ownAddress}})))) return;
      await arp.add({targetSwAddress: '192.0.2.251', targetHwAddress: '52:54:00:00:00:fb'});
      await arp.find();
      await arp.request({targetSwAddress: labAddress});
      await arp.cancel();
      await arp.configure({configData: null});
    }),
  ),

  Ip4ServiceBinding: withChild(
    of('Ip4', async (ip, vm) => {
      const ipConfigData = {
        defaultProtocol: experimentalIpProtocol,
        stationAddress: ownAddress,
        subnetMask: '255.255.255.0',
        timeToLive: 64,
      };
      if (!(await succeeds(ip.configure({ipConfigData})))) return;
      const txData = {destinationAddress: '255.255.255.255', fragmentTable: [payload]};
      await send(vm, ip, Ip4TransmitToken, event => ({event, txData}));
    }),
  ),
};

/** Uses each of these installed protocols for which there is an exercise, and gives their names, with any error. */
export async function exercise(vm: Vm, installed: readonly Held[]): Promise<string[]> {
  const used: string[] = [];
  for (const {key: handle, guid} of installed) {
    const name = protocolNames.get(guid) ?? '';
    const use = exercises[name] ?? (name.endsWith('ServiceBinding') ? withChild() : undefined);
    if (use === undefined) continue;
    const {status = 'EFI_SUCCESS'} = ((await use(vm, handle, guid)) ?? {}) as {status?: Status};
    used.push(status === 'EFI_SUCCESS' ? name : `${name} (which gave ${status})`);
  }
  return used;
}
