// The shipped scenarios' way to run a list of cases, through the command line.
import {fileURLToPath} from 'node:url';
import test from 'ava';
import {module, project} from '../../cli/testing/project.ts';

const caseList = fileURLToPath(new URL('../../../scenarios/oracle/case-list.ts', import.meta.url));

const lists = module(`import {runAll, twinOn} from ${JSON.stringify(caseList)};
const sound = twin => twin.call('SimpleNetwork.start');
async function differs(twin) {
  await twin.uefi.intercept('SimpleNetwork', await twin.uefi.find('SimpleNetwork'), 'start', () => 'EFI_ABORTED');
  await sound(twin);
}
async function crashes(twin) {
  await twin.vm.qmp.execute('inject-nmi');
  await twin.vm.serial.expect('never');
}
const misspelt = twin => twin.call('SimpleNetwork.strat');
const bootTwin = twinOn('virtio-net', 'snp');
scenario('faults of the firmware', () => runAll({differs, sound, crashes, last: differs}, bootTwin));
scenario('a fault of the scenario', () => runAll({differs, misspelt}, bootTwin));`);

test('every case that fails is named, and a fault in one does not reach the next', async t => {
  const {efirig, results} = project(t, {'lists.ts': lists});
  await efirig('run', 'lists.ts', '--jobs', '1');
  const [firmware, scenario] = results().results;
  const named = ({status, message}) => [status, message.match(/(?<=The case ")\w+(?=" failed)/g)];
  t.deepEqual(named(firmware), ['failed', ['differs', 'crashes', 'last']], firmware.message);
  t.regex(firmware.message, /"differs" failed: .*\n +status: expected "EFI_SUCCESS", actual "EFI_ABORTED"/);
  t.deepEqual(named(scenario), ['error', ['differs', 'misspelt']], scenario.message);
});
