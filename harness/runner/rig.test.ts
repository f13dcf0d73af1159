import {copyFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {e1000} from '../devices/nic.ts';
import {temporaryFolder} from '../host/temporary.ts';
import {systemIpxe} from '../platform/ipxe-files.ts';
import {defaultPlatform} from '../platform/platforms.ts';
import {findQemu, qemuDataFile} from '../qemu/binary.ts';
import {Scope} from '../vm/scope.ts';
import {prepareBench} from './bench.ts';
import {createRig} from './rig.ts';

async function rigWith(original?: string) {
  const artifactsDir = temporaryFolder();
  const path = join(artifactsDir, 'my build');
  if (original) copyFileSync(original, path);
  const {firmware, ipxe, defaults} = await prepareBench({ipxe: original && path, cold: true});
  const scope = new Scope({artifactsDir, defaults, firmware});
  return {path, rig: createRig({scope, variant: {}, firmware, ipxe, artifactsDir, attached: []})};
}

test("without --ipxe every kind is the system's, and with it the others skip", async t => {
  const {rig: plain} = await rigWith();
  t.deepEqual(
    [plain.ipxe, plain.needIpxe('snponly.efi')],
    [systemIpxe('ipxe.efi', defaultPlatform), systemIpxe('snponly.efi', defaultPlatform)],
  );
  t.notThrows(() => plain.needIpxe('rom'));

  const {rig, path} = await rigWith(systemIpxe('snponly.efi', defaultPlatform));
  t.deepEqual([rig.ipxe, rig.ipxeKind], [path, 'snponly.efi']);
  t.throws(() => rig.needIpxe('rom'), {name: 'Skip', message: /needs .*ROM.*gave an snponly\.efi/});
});

test("a ROM from --ipxe becomes the e1000's", async t => {
  const {rig, path} = await rigWith(
    await qemuDataFile(await findQemu({platform: defaultPlatform}), 'efi-e1000.rom'),
  );
  t.throws(() => rig.ipxe, {name: 'Skip', message: /gave iPXE's option ROM/});
  const vm = await rig.boot({to: 'power-on', devices: [e1000()]});
  t.teardown(() => vm.stop());
  t.is(await vm.qmp.execute('qom-get', {path: '/machine/peripheral/e1000-1', property: 'romfile'}), path);
});
