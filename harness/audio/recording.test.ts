// What real guests play, through QEMU.
import {readFileSync} from 'node:fs';
import {join} from 'node:path';
import {setTimeout as sleep} from 'node:timers/promises';
import test from 'ava';
import {execa} from 'execa';
import {compile, testSource} from '../../ci/guest/compile.ts';
import {FirmwareFailure, InputError} from '../base/errors.ts';
import {project} from '../cli/testing/project.ts';
import {intelHda, readWav, tone, usbAudio} from '../index.ts';
import {booted} from '../vm/testing/machines.ts';
import {machineOf} from '../vm/vm.ts';
import {note, right, sharp, swapped, withGap} from './testing/signals.ts';

/** Noise, in which a single lost or repeated sample shows. */
function noise(length) {
  let state = 1;
  return Int16Array.from({length}, () => {
    state = (state * 48_271) % 0x7fff_ffff;
    return (state % 16_000) - 8000 || 1;
  });
}

test.serial('wrong signals fail, and the recording is exact however QEMU is held up', async t => {
  const [first, second] = [intelHda(), intelHda({model: 'ich9'})];
  const vm = await booted(t, {to: 'probe', devices: [first, second]});
  const device = {device: second};
  await t.throwsAsync(vm.sound.listen(), {instanceOf: InputError, message: /several sound devices/});
  await t.throwsAsync(vm.sound.listen({device: usbAudio()}), {instanceOf: InputError, message: /is not/});
  await t.throwsAsync(vm.plug(usbAudio()), {instanceOf: InputError, message: /List it in "devices"/});
  await t.throwsAsync(vm.sound.listen({...device, timeout: '100ms'}), {message: /played nothing/});

  const player = await vm.sound.player(device);
  t.is((await player.start()).status, 'EFI_NOT_READY');
  t.is((await player.load(new Int16Array(3))).status, 'EFI_INVALID_PARAMETER');

  // The host stops QEMU again and again, while the recording is read without a pause.
  const samples = noise(2 * 24_000);
  await player.load(samples);
  const [thread] = await vm.qmp.execute('query-cpus-fast');
  const pid = Number(/Tgid:\s+(\d+)/.exec(readFileSync(`/proc/${thread['thread-id']}/status`, 'utf8'))[1]);
  await player.start({token: await player.createToken()});
  while (player.isPlaying) {
    await vm.sound.recording(device);
    process.kill(pid, 'SIGSTOP');
    await sleep(70).finally(() => process.kill(pid, 'SIGCONT'));
    await vm.sound.recording(device);
  }
  const pcm = (await vm.sound.listen(device)).toPcm();
  t.true(pcm.subarray(0, samples.byteLength).equals(Buffer.from(samples.buffer)));
  t.true(pcm.subarray(samples.byteLength).every(byte => byte === 0));

  const expected = {...note, gaps: 0, matches: right()};
  for (const [sound, message] of [
    [sharp(), /left frequency: expected 440 Hz ± 4.4 Hz, measured 466.2 Hz\n.*difference from/],
    [swapped(), /left and right are swapped/],
    [withGap(), /gaps: expected 0, measured 1 \(50 ms at 125 ms\)\n.*difference from/],
  ]) {
    await player.load(sound);
    await player.start();
    await t.throwsAsync(vm.sound.expect(expected, device), {instanceOf: FirmwareFailure, message});
  }

  // QEMU's own conversion must not count against a sound that is rich in high frequencies.
  await player.setSampleRate(22_050);
  await player.load(samples.subarray(0, 4410), {channels: 1});
  await player.start();
  const header = tone({duration: '200ms'}, {rate: 22_050, channels: 1}).toWav().subarray(0, 44);
  await vm.sound.expect({matches: Buffer.concat([header, Buffer.from(samples.buffer, 0, 8820)])}, device);

  await player.load(tone({frequency: 440, duration: '60s'}, {rate: 8000, channels: 1}));
  const blocked = player.start();
  await t.throwsAsync(vm.sound.expectSilence({...device, quiet: '30s'}), {
    message: /expected silence, measured/,
  });
  await vm.sound.listen({...device, first: '50ms'});
  await t.throwsAsync(vm.sound.listen({...device, timeout: '200ms'}), {message: /Timed out/});
  t.is((await player.stop()).status, 'EFI_SUCCESS');
  t.is((await blocked).status, 'EFI_ABORTED');

  const stoppedAtOnce = player.start();
  t.is((await player.stop()).status, 'EFI_SUCCESS');
  t.is((await stoppedAtOnce).status, 'EFI_ABORTED');
  // Uses up what is left of them, if anything.
  await vm.sound.expectSilence(device).catch(() => {});
  await player.load(right());
  await player.start();
  await player.close();
  await t.throwsAsync(player.start(), {instanceOf: InputError, message: /closed/});

  // The file is whole while the machine runs, and can be read after.
  const live = await vm.sound.recording(device);
  const path = machineOf(vm).artifacts.path('intel-hda-2.wav');
  t.is(Number((await execa('sox', ['--i', '-s', path])).stdout), live.signal.frames);
  await vm.powerOff();
  await vm.sound.expect(expected, device);
  await t.throwsAsync(vm.sound.listen(device), {message: /power has been cut/});
  t.true((await vm.sound.recording(device)).toWav().equals(readFileSync(path)));
  t.is((await vm.sound.recording({device: first})).lengthMs, 0);
});

// edk2 has no isochronous transfers, so this gives the UHCI a schedule of its own (UHCI 1.1, 3.1 and 3.2).
test.serial('usbAudio() records isochronous packets, up to its unplugging', async t => {
  const speaker = usbAudio();
  const vm = await booted(t, {to: 'probe', policy: 'connect-all', usbController: 'uhci', devices: [speaker]});
  const {uefi} = vm;
  const usb = await uefi.find('UsbIo');
  await usb.usbControlTransfer({request: {requestType: 1, request: 11, value: 1, index: 1}});
  await uefi.clock.freeze();
  const pci = await uefi.find('PciIo', {
    where: ({devicePath}) => usb.devicePath.startsWith(`${devicePath}/`),
  });

  const sound = tone({...note, duration: '200ms'});
  const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
  const {hostAddress: frames} = await pci.allocateBuffer({pages: 12});
  const [descriptors, data] = [frames + 4096, frames + 8192];
  const [TERMINATE, ACTIVE_ISOCHRONOUS, OUT_192_TO_1_1] = [
    1,
    5 << 23,
    (191 << 21) | (1 << 15) | (1 << 8) | 0xe1,
  ];
  // One chain for every frame, so that no packet is lost when a slow host makes QEMU skip frames.
  const chain = Array.from({length: 200}, (_, index) =>
    words(
      index === 199 ? TERMINATE : descriptors + 16 * (index + 1),
      ACTIVE_ISOCHRONOUS,
      OUT_192_TO_1_1,
      data + 192 * index,
    ),
  );
  await uefi.memory.write(data, sound.toPcm());
  await uefi.memory.write(descriptors, Buffer.concat(chain));
  await uefi.memory.write(frames, words(...Array(1024).fill(descriptors)));
  await pci.ioWrite({width: 'EfiPciIoWidthUint32', barIndex: 4, offset: 8, buffer: words(frames)});

  await vm.sound.expect({...note, duration: '200ms', gaps: 0, matches: sound});
  await vm.unplug(speaker);
  t.notThrows(() => readWav(machineOf(vm).artifacts.path('usb-audio-1.wav')).check({matches: sound}));
});

test.serial("a user's boot chime is checked from YAML, with --driver", async t => {
  const source = testSource('chime.c');
  const scenario = (name, step) =>
    `name: ${name}\nboot: probe\ndevices: [{type: intel-hda}]\nsteps:\n  - ${step}\n`;
  const {dir, efirig, results, write} = project(t, {
    'chime.efi': await compile(source, 'driver', {defines: ['HERTZ=440']}),
    'a.yaml': [
      scenario(
        'right',
        'expectSound: {frequency: 440, right: silent, duration: {min: 199.9ms, max: 200ms}, matches: chime.wav}\n  - expectSilence',
      ),
      scenario('wrong', 'expectSound: {frequency: 466, right: silent}'),
    ].join('---\n'),
  });
  await execa('sox', '-n -r 44100 -b 24 chime.wav synth 0.2 triangle 440 0 25 vol 0.5 remix 1 0'.split(' '), {
    cwd: dir,
  });
  const {exitCode, stdout} = await efirig('run', 'a.yaml', '--jobs', '1', '--driver', 'chime.efi');
  t.is(exitCode, 1, stdout);
  const [passed, failed] = results().results;
  t.is(passed.status, 'passed', passed.message);
  t.regex(failed.message, /left frequency: expected 466 Hz ± 4.7 Hz, measured 440 Hz/);
  const artifact = failed.artifacts.find(name => name.endsWith('/intel-hda-1.wav'));
  t.notThrows(() => readWav(join(dir, 'efirig-results', artifact)).check({duration: '200ms'}));

  write('cut.wav', right().toWav().subarray(0, 100));
  write('b.yaml', scenario('damaged', 'expectSound: {matches: cut.wav}'));
  const refused = await efirig('list', 'b.yaml');
  t.is(refused.exitCode, 2);
  t.regex(refused.stderr, /b\.yaml:5.*cut\.wav is a damaged WAV file: its "data" chunk is cut off/);
});
