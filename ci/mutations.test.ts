// Every parser gets damaged copies of good files, and must give a value or refuse with one of our errors.
import {readFileSync, truncateSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {gunzipSync, gzipSync, constants as zlib} from 'node:zlib';
import test from 'ava';
import CRC32 from 'crc-32';
import {readWav} from '../harness/audio/sound.ts';
import {tone} from '../harness/audio/tone.ts';
import {InputError} from '../harness/base/errors.ts';
import {packageRoot} from '../harness/host/package-root.ts';
import {listing} from '../harness/nvram/listing.ts';
import {numbersVariable, optionVariable} from '../harness/nvram/load-option.ts';
import {Nvram} from '../harness/nvram/nvram.ts';
import {store} from '../harness/nvram/testing/stores.ts';
import {checkCapture} from '../harness/oracle/capture/check-capture.ts';
import {asCapture, cooked, fromGuest, guestMac, toGuest} from '../harness/oracle/capture/testing/traffic.ts';
import {Git} from '../harness/patches/history/git.ts';
import {readMailFile} from '../harness/patches/history/mail-file.ts';
import {absentPatches, applyPatch, readPatches} from '../harness/patches/history/patches.ts';
import {repositoryAt} from '../harness/patches/history/testing/repositories.ts';
import {symbolsPath} from '../harness/uefi/handles/image-name.ts';
import {rawBytes} from '../harness/usb/description.ts';
import {buildDescriptors} from '../harness/usb/descriptors.ts';
import {identifyFile} from '../images/file-kind.ts';
import {ImageError} from '../images/image-error.ts';
import {efiImageIn, optionRom} from '../images/option-rom.ts';
import {bootPartition} from '../images/partition/boot-partition.ts';
import {layOutPe, readPeHeaders} from '../images/pe.ts';
import {expandQcow2, isCutOff} from '../images/qcow2.ts';
import {checkMutations} from '../images/testing/mutations.ts';
import {build, pattern, scratch, snapshotImage, tool} from '../images/testing/workbench.ts';
import {readVariables, withVariables} from '../images/variable-store.ts';
import {BundleError} from '../reports/bundle-manifest.ts';
import {readBundle} from '../reports/bundle-reader.ts';
import {describeBundle} from '../reports/bundle-text.ts';

/** For a parser that takes a path. */
function viaFile(t, parse: (path: string) => unknown) {
  const path = join(scratch(t), 'damaged');
  return (bytes: Buffer) => {
    writeFileSync(path, bytes);
    return parse(path);
  };
}

const files = {'a/b/long file name': 'x', 'a/another long name': '', c: pattern(600)};

test.serial('FAT volumes', async t => {
  for (const [fat, size, rounds] of [
    [12, '64K', 400],
    [16, '2200K', 100],
    [32, '33M', 100],
  ]) {
    const {path} = await build(t, {partition: 'none', fat, size, clusterSize: 512, files});
    const whole = readFileSync(path);
    // Only the start is in use. The rest stays a hole in the file.
    const good = whole.subarray(0, whole.findLastIndex(byte => byte !== 0) + 1);
    const parse = viaFile(t, damaged => {
      truncateSync(damaged, whole.length);
      return snapshotImage(damaged);
    });
    await checkMutations(t, {good, parse, refusals: [ImageError], rounds});
  }
});

/** Makes the sums of the primary GPT right again, so that the damage gets past them (UEFI 2.10, 5.3.2). */
function withGptSums(disk: Buffer): Buffer {
  if (disk.length < 1024) return disk;
  const header = disk.subarray(512, 1024);
  const entriesAt = header.readUInt32LE(72) * 512;
  const entries = disk.subarray(entriesAt, entriesAt + header.readUInt32LE(80) * header.readUInt32LE(84));
  header.writeInt32LE(CRC32.buf(entries), 88);
  header.writeInt32LE(0, 16);
  header.writeInt32LE(CRC32.buf(header.subarray(0, header.readUInt32LE(12))), 16);
  return disk;
}

test.serial('partition tables', async t => {
  for (const partition of ['gpt', 'mbr']) {
    const good = readFileSync((await build(t, {partition, size: '96K', clusterSize: 512, files})).path);
    const read = viaFile(t, path => [bootPartition(path, 512), snapshotImage(path)]);
    const parse = partition === 'gpt' ? bytes => read(withGptSums(bytes)) : read;
    await checkMutations(t, {good, parse, refusals: [ImageError], rounds: 300});
  }
});

test.serial('variable stores, with their boot options', async t => {
  const paths = [
    'PciRoot(0x0)/Pci(0x1,0x0)/Sata(0x0,0xFFFF,0x0)/HD(1,MBR,0x1234,0x800,0x1000)/\\a.efi',
    'PciRoot(0x0)/Pci(0x2,0x0)/MAC(525400123456,0x1)/IPv4(192.0.2.1)/Uri(http://a/b)',
    'MemoryMapped(0x0,0x0,0x0)/FvFile(7c04a583-9e3e-4f1c-ad65-e05268d0b4d1)',
  ];
  const variables = [
    numbersVariable('BootOrder', [0, 1, 2]),
    ...paths.map((devicePath, index) =>
      optionVariable({name: `Boot000${index}`, description: 'a', devicePath}),
    ),
  ];
  const parse = (flash: Buffer) => {
    const rewritten = readVariables(withVariables(flash, []));
    if (rewritten.length !== readVariables(flash).length) throw new Error('rewriting changes the variables');
    return listing(new Nvram(flash), true);
  };
  for (const isPlain of [false, true]) {
    const good = withVariables(store([], {size: '', isPlain}), variables);
    await checkMutations(t, {good, parse, refusals: [ImageError], rounds: 300});
  }
});

test.serial('PE images and option ROMs', async t => {
  const driver = readFileSync(join(packageRoot, 'guest/chaos-key.efi'));
  const parse = async (bytes: Buffer) => {
    const loaded = {read: async (at: number, size: number) => bytes.subarray(at, at + size)};
    const headers = readPeHeaders(bytes);
    return [
      headers && layOutPe(bytes, headers).relocated,
      identifyFile(bytes),
      efiImageIn(bytes, 0x8664),
      await symbolsPath(loaded, 0, bytes.length),
    ];
  };
  for (const good of [driver.subarray(0, 1024), driver, optionRom(driver, {VendorId: 1, DeviceId: 2})])
    await checkMutations(t, {good, parse, rounds: 500});
});

test.serial('qcow2 images', async t => {
  const [raw, image] = ['raw', 'qcow2'].map(name => join(scratch(t), name));
  writeFileSync(raw, Buffer.alloc(4096, 'flash'));
  for (const flags of [[], ['-c']]) {
    tool('qemu-img', 'convert', '-O', 'qcow2', '-o', 'cluster_size=512', ...flags, raw, image);
    const parse = viaFile(t, path => [isCutOff(path), expandQcow2(readFileSync(path), 2 ** 20)]);
    await checkMutations(t, {good: readFileSync(image), parse, refusals: [ImageError], rounds: 300});
  }
});

test.serial('captures', async t => {
  const fragment = (fragmentOffset: number, moreFragments: boolean) =>
    fromGuest({ip4: {protocol: 'udp', fragmentOffset, moreFragments, payload: Buffer.alloc(16, 1)}});
  const frames = [
    toGuest({arp: {}}),
    fromGuest({arp: {operation: 'reply'}}),
    toGuest({icmp: {payload: 'echo'}}),
    fromGuest({icmp: {type: 'echo-reply', payload: 'echo'}}),
    fromGuest({udp: {destinationPort: 69, payload: '\0\x01a\0octet\0'}}),
    fragment(0, true),
    fragment(16, false),
  ];
  const parse = viaFile(t, path => checkCapture(path, {mac: guestMac}, () => {}));
  const [pcap, pcapng] = ['pcap', 'pcapng'].map(name => join(scratch(t), name));
  for (const linkType of [1, 113, 276]) {
    const packets = linkType === 1 ? frames : frames.map(frame => cooked(frame, linkType));
    writeFileSync(pcap, asCapture(packets, {linkType, bigEndian: linkType === 113}));
    tool('editcap', '-F', 'pcapng', pcap, pcapng);
    for (const path of [pcap, pcapng])
      await checkMutations(t, {good: readFileSync(path), parse, refusals: [InputError], rounds: 150});
  }
});

test.serial('USB descriptors, of which any bytes are taken', async t => {
  const good = rawBytes(readFileSync(join(packageRoot, 'scenarios/usb/keyboard-descriptors.txt'), 'utf8'));
  const parse = (descriptors: Buffer) => buildDescriptors({descriptors, product: 'a'}, 'high');
  await checkMutations(t, {good, parse, rounds: 1000});
});

test.serial('WAV files', async t => {
  const [plain, extensible] = ['a.wav', 'b.wav'].map(name => join(scratch(t), name));
  writeFileSync(plain, tone({frequency: 440, duration: '1ms'}).toWav());
  tool('sox', '-R', plain, '-c', '3', '-b', '24', extensible);
  const parse = (bytes: Buffer) => readWav(bytes).toPcm();
  for (const path of [plain, extensible])
    await checkMutations(t, {good: readFileSync(path), parse, refusals: [InputError], rounds: 300});
});

test.serial('mail', async t => {
  const repo = repositoryAt(join(scratch(t), 'repo'));
  const base = repo.commit('base', {'Dxe.c': 'one\r\nend\r\n'});
  repo.commit('Pkg: Change é', {'Dxe.c': 'two\r\nend\r\n'});
  repo.commit('Pkg: Add a file', {'run.sh': 'three\n'});
  const text = repo.git('format-patch', '--stdout', '--no-signature', `--base=${base.id}`, base.id);
  const git = Git.owning(repo.dir);
  const parse = viaFile(t, async path => {
    const {patches} = await readPatches(git, path);
    return [absentPatches(patches), await applyPatch(git, base, patches[0])];
  });
  // Each round starts git several times.
  await checkMutations(t, {good: Buffer.from(`${text}\n`), parse, refusals: [InputError], rounds: 30});
  for (const good of [gzipSync(text), Buffer.from(`\ufeff${text}`, 'utf16le')])
    await checkMutations(t, {good, parse: viaFile(t, readMailFile), refusals: [InputError], rounds: 100});
});

test.serial('bundles', async t => {
  const sample = readFileSync(join(packageRoot, 'ci/promises/samples/bundle.tar.gz'));
  const read = viaFile(t, async path => describeBundle((await readBundle(path)).manifest));
  // gzip's own sum would stop all damage before it reached the archive and the manifest.
  const parse = (tar: Buffer) => read(gzipSync(tar, {level: zlib.Z_NO_COMPRESSION}));
  await checkMutations(t, {good: gunzipSync(sample), parse, refusals: [BundleError], rounds: 200});
});
