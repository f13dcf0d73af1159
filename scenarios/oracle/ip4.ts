// edk2's IP4 driver, held against the model on both NIC drivers.
import {oracleTwin, scenario} from 'efirig';
import {ip4Modules} from '../network/modules.ts';
import {runAll, twinOn, variants} from './case-list.ts';
import {cases} from './ip4-cases.ts';
import {quirkCases} from './ip4-quirk-cases.ts';
import {configure, fragment, gateway, hostMask, listen, route, send} from './ip4-steps.ts';

const common = {tags: ['oracle', 'ip4'], needs: ip4Modules};
const options = {...common, variants};

scenario('IP4 does as the model does', options, rig => runAll(cases, twinOn(rig.variant.nic, 'ip4')));

scenario('IP4 departs from the specification only by its known quirks', options, rig =>
  runAll(quirkCases, twinOn(rig.variant.nic, 'ip4')),
);

// RFC 791, 3.2 allows overlap, as when a datagram is sent again by a path with another MTU.
scenario(
  'IP4 reassembles a fragment that overlaps one behind it',
  {...common, knownIssue: {ref: 'edk2 Ip4TrimPacket() trims a negative length', match: /event a\.r/}},
  async () => {
    const twin = await oracleTwin({subject: 'ip4'});
    await configure(twin);
    await listen(twin);
    await fragment(twin, 16, 40);
    await fragment(twin, 0, 24);
  },
);

// A RELEASE build shows a quirk here. It has a machine of its own, since a DEBUG build stops.
scenario(
  'IP4 gives up when the gateway of a /32 does not answer',
  {
    ...common,
    knownIssue: {
      ref: 'edk2 Ip4SendFrameToDefaultRoute() compares addresses in two byte orders',
      match: /ASSERT .*UserRequestList/,
    },
  },
  async () => {
    const twin = await oracleTwin({subject: 'ip4'});
    await configure(twin, {subnetMask: hostMask});
    await route(twin, gateway);
    await send(twin, gateway);
    await twin.advance('4s');
    await twin.call('Ip4.cancel', {token: 't'});
  },
);
