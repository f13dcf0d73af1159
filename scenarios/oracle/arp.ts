// edk2's ARP driver, held against the model on both NIC drivers.
import {oracleTwin, scenario} from 'efirig';
import {ip4Modules} from '../network/modules.ts';
import {cases, outlastDefaultTimeOut, quirkCases} from './arp-cases.ts';
import {runAll, twinOn, variants} from './case-list.ts';

const options = {tags: ['oracle', 'arp'], needs: ip4Modules, variants};

scenario('ARP does as the model does', options, rig => runAll(cases, twinOn(rig.variant.nic, 'ip4')));

scenario('ARP departs from the specification only by its known quirks', options, rig =>
  runAll(quirkCases, twinOn(rig.variant.nic, 'ip4')),
);

scenario('an ARP entry lasts 400 s by default', {tags: options.tags, needs: ip4Modules}, async () =>
  outlastDefaultTimeOut(await oracleTwin({subject: 'ip4'})),
);
