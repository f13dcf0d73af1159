// Starts and stops edk2's MNP, ARP and IP4 drivers alone. ConnectController() would start IPv6 and PXE too.
import {FirmwareFailure, InputError} from '../../base/errors.ts';
import type {Instance} from '../../uefi/instances.ts';
import {guidOf} from '../../uefi/services/protocol-guid.ts';
import type {Bench} from '../twin/subject.ts';
import {Children} from './children.ts';
import {succeed} from './succeed.ts';

export interface Drivers {
  /** ARP and IP4, with nothing left of an earlier start. */
  start(): Promise<void>;
  stop(): Promise<void>;
  /** Takes in one frame, without a tick of the clock. */
  poll(): Promise<void>;
  /** Has MNP look at the link now, instead of on its timer. */
  senseMedia(): Promise<void>;
}

// For experiments (IEEE 802), so that the child that polls takes no frame itself.
const unusedEtherType = 0x88b5;

const modules = {MNP: 'MnpDxe', ARP: 'ArpDxe', IP4: 'Ip4Dxe'};

type FindDriver = (name: keyof typeof modules) => Promise<Instance<'DriverBinding'>>;

async function driverFinder({uefi, hasModule}: Bench): Promise<FindDriver> {
  const handles = new Map<string | null, number>();
  for (const namer of await uefi.all('ComponentName2'))
    handles.set((await namer.getDriverName()).driverName, namer.handle);
  return async name => {
    const handle = handles.get(`${name} Network Service Driver`);
    const binding = handle === undefined ? undefined : await uefi.on(handle, 'DriverBinding');
    if (binding !== undefined) return binding;
    if (await hasModule(modules[name]))
      throw new FirmwareFailure(`${modules[name]} is there, but has installed no driver binding.`);
    throw new InputError(
      `This firmware lacks edk2's ${name} driver. Build it with NETWORK_IP4_ENABLE, or pass the driver with --driver.`,
    );
  };
}

/** MNP stays up from here on, as starting a NIC is slow. */
export async function findDrivers(bench: Bench): Promise<Drivers> {
  const {uefi, handle, mac} = bench;
  const {bootServices, runtimeServices} = uefi;
  const driver = await driverFinder(bench);
  const [mnp, arp, ip4] = [await driver('MNP'), await driver('ARP'), await driver('IP4')];
  await succeed("The MNP driver's Start()", mnp.start({controllerHandle: handle}));
  const children = await Children.open(uefi, handle, 'ManagedNetworkServiceBinding', 'ManagedNetwork');
  const poller = await children.get('poller');
  await succeed(
    'ManagedNetwork.Configure()',
    poller.configure({mnpConfigData: {protocolTypeFilter: unusedEtherType, enableUnicastReceive: true}}),
  );
  // Ip4Config2 keeps its settings here, and would bring them back at the next start.
  const settings = {variableName: mac.replaceAll(':', '').toUpperCase(), vendorGuid: guidOf('Ip4Config2')};
  let firstSettings: Buffer | undefined;

  return {
    async start() {
      await succeed("The ARP driver's Start()", arp.start({controllerHandle: handle}));
      await succeed("The IP4 driver's Start()", ip4.start({controllerHandle: handle}));
      firstSettings ??= (await runtimeServices.getVariable(settings)).data;
    },
    async stop() {
      // Each of the two manages a child of MNP's, not the NIC's handle.
      for (const {handle: driverImageHandle} of [ip4, arp]) {
        const {buffer} = await bootServices.locateHandleBuffer({protocol: 'ManagedNetwork'});
        for (const controllerHandle of buffer)
          await bootServices.disconnectController({controllerHandle, driverImageHandle});
      }
      for (const service of ['Ip4ServiceBinding', 'ArpServiceBinding'] as const) {
        if (await uefi.on(handle, service))
          throw new FirmwareFailure(`${service} is still there after DisconnectController().`);
      }
      const {data, attributes} = await runtimeServices.getVariable(settings);
      if (firstSettings?.equals(data) === false)
        await succeed(
          'SetVariable()',
          runtimeServices.setVariable({...settings, attributes, data: firstSettings}),
        );
    },
    async senseMedia() {
      await poller.getModeData({});
    },
    async poll() {
      await poller.poll();
    },
  };
}
