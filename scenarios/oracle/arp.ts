// edk2's ARP driver, held against the model on both NIC drivers.
import {e1000, oracleTwin, scenario, virtioNet} from 'efirig';
import {type Cases, cases, outlastDefaultTimeOut, quirkCases} from './arp-cases.ts';

const nics = {'virtio-net': virtioNet, e1000};

async function runAll(nic: keyof typeof nics, all: Cases): Promise<void> {
  const twin = await oracleTwin({subject: 'ip4', nic: nics[nic]});
  for (const [title, run] of Object.entries(all)) {
    await run(twin).catch((error: Error) => {
      throw Object.assign(error, {message: `${title}: ${error.message}`});
    });
    await twin.restart();
  }
}

const options = {tags: ['oracle', 'arp'], variants: {nic: ['virtio-net', 'e1000']}} as const;

scenario('ARP does as the model does', options, rig => runAll(rig.variant.nic, cases));

scenario('ARP departs from the specification only by its known quirks', options, rig =>
  runAll(rig.variant.nic, quirkCases),
);

scenario('an ARP entry lasts 400 s by default', {tags: options.tags}, async () =>
  outlastDefaultTimeOut(await oracleTwin({subject: 'ip4'})),
);
