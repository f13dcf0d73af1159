import {readdirSync, readFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {PNG} from 'pngjs';
import {project} from '../cli/testing/project.ts';
import {vga} from '../devices/simple.ts';
import {booted, folder} from '../vm/testing/machines.ts';
import {writeReference} from './reference.ts';

const read = (path: string) => PNG.sync.read(readFileSync(path));

test.serial('a picture matches within its tolerance and masks, and the wait lasts until it does', async t => {
  const dir = folder(t);
  const vm = await booted(t, {devices: [vga()], artifactsDir: dir});
  const {screen, shell} = vm;
  t.regex(screen.text, /UEFI Interactive Shell.*Shell>$/s, 'what came before the checkpoint is there');
  t.is(screen.highlighted, undefined);

  // The cursor blinks or not as the firmware likes, so the pictures are of a place where it never is.
  const region = {x: 600, y: 300, width: 40, height: 20};
  const reference = async (name: string, spot?: number[]) => {
    const data = Buffer.alloc(40 * 20 * 4, Buffer.of(0, 0, 0x98, 0xff));
    for (const index of spot ? [45, 46, 85] : []) data.set(spot, index * 4);
    await writeReference(join(dir, name), {width: 40, height: 20, data});
    return join(dir, name);
  };
  const [blue, spotted, faint] = [
    await reference('blue.png'),
    await reference('spot.png', [255, 255, 255]),
    await reference('faint.png', [0, 0, 0x9c]),
  ];
  const fails = (path: string, options: object, message: RegExp) =>
    t.throwsAsync(screen.expectPicture(path, {region, timeout: 1, ...options}), {message});

  await fails(blue, {}, /800 of 800 pixels differ/);
  await Promise.all([screen.expectPicture(blue, {region}), shell.run('cls 1')]);
  t.deepEqual(read(join(dir, 'blue-matched.png')).data, read(blue).data);
  await fails(spotted, {maxDiffPixels: 2}, /3 of 800 pixels differ, within 2x2 at x 605, y 301; 2 may/);
  const pixel = (name: string) => [...read(join(dir, name)).data.subarray(45 * 4, 45 * 4 + 3)];
  t.deepEqual(
    ['expected', 'actual', 'diff'].map(role => pixel(`spot-${role}.png`)),
    [
      [255, 255, 255],
      [0, 0, 0x98],
      [255, 0, 0],
    ],
  );
  await screen.expectPicture(spotted, {region, maxDiffPixels: 3});
  await fails(spotted, {mask: [{x: 0, y: 0, width: 606, height: 9999}]}, /1 of 800 .* at x 606, y 301/);
  await screen.expectPicture(spotted, {region, mask: [{x: 605, y: 301, width: 2, height: 2}]});
  await fails(faint, {}, /3 of 800/);
  await screen.expectPicture(faint, {region, threshold: 0.1});
  await fails(blue, {region: undefined}, /The display is \d+x\d+, and the reference 40x20/);
  await fails(blue, {region: {...region, x: 9000}}, /The region does not fit on the display/);

  const whole = readFileSync(blue);
  const bad = project(t, {'text.png': 'text', 'cut.png': whole.subarray(0, 60)}).dir;
  await fails(join(bad, 'text.png'), {}, /text.png is not a PNG file/);
  await fails(join(bad, 'cut.png'), {}, /cut.png is damaged or cut short/);
  await fails(join(bad, 'none.png'), {}, /none.png does not exist.*--update-screenshots/);
  t.deepEqual(readdirSync(bad).sort(), ['cut.png', 'text.png']);
  await fails(join(bad, 'OVMF.fd'), {}, /ends in .png/);
  await fails(blue, {region: {...region, width: 8}}, /is 40x20, but the region is 8x20/);
});

test.serial('only --update-screenshots writes a reference, and a failure keeps the screen', async t => {
  const scenario = (color: number) => `name: colour
devices: [{type: vga}]
steps:
  - shell: cls ${color}
  - expectScreen: Shell>
  - {expectPicture: refs/colour.png, region: {x: 600, y: 300, width: 8, height: 8}, timeout: 100ms}
`;
  const rig = project(t, {'a.yaml': scenario(1)});
  const reference = join(rig.dir, 'refs/colour.png');
  t.is((await rig.efirig('run', 'a.yaml', '--update-screenshots')).exitCode, 0);
  t.deepEqual([...read(reference).data.subarray(0, 4)], [0, 0, 0x98, 0xff]);
  const before = readFileSync(reference);

  rig.write('a.yaml', scenario(4));
  const failed = await rig.efirig('run', 'a.yaml');
  t.is(failed.exitCode, 1);
  t.regex(failed.stdout, /64 of 64 pixels differ/);
  t.deepEqual(readFileSync(reference), before);
  t.deepEqual(readdirSync(join(rig.dir, 'refs')), ['colour.png']);
  const kept = (name: string) =>
    join(
      'efirig-results',
      rig.results().results[0].artifacts.find(each => each.endsWith(`/${name}`)),
    );
  t.regex(rig.read(kept('failure-screen.txt')), /^Shell>$/m);
  t.true(read(join(rig.dir, kept('failure.png'))).width >= 640);
  t.is(read(join(rig.dir, kept('colour-diff.png'))).width, 8);
});
