import {readFileSync} from 'node:fs';
import {gzipSync} from 'node:zlib';
import test from 'ava';
import {execaSync} from 'execa';
import fc from 'fast-check';
import {identifyFile} from './file-kind.ts';

const driver = readFileSync(new URL('../guest/chaos-key.efi', import.meta.url));
const peAt = driver.readUInt32LE(0x3c);

function driverWith(offset: number, value: number): Buffer {
  const copy = Buffer.from(driver);
  copy.writeUInt16LE(value, peAt + offset);
  return copy;
}

test('a file is named by its content', t => {
  const tar = execaSync('tar', ['-c', 'guest/chaos-key.efi'], {encoding: 'buffer'}).stdout;
  for (const [content, description] of [
    [driver, /^an EFI driver for X64$/],
    [readFileSync('/usr/lib/ipxe/ipxe.efi'), /^an EFI application for X64$/],
    [driverWith(4, 0xaa64), /^an EFI driver for AArch64$/],
    [driverWith(4, 0x1234), /for machine type 0x1234$/],
    [driverWith(92, 3), /for Windows/],
    [driver.subarray(0, 5000), new RegExp(`cut off after 5000 of its ${driver.length} bytes`)],
    [driver.subarray(0, 70), /header is cut off/],
    [readFileSync(process.execPath).subarray(0, 4096), /^an ELF file$/],
    [gzipSync(driver), /gzip archive/],
    [tar, /tar archive/],
    [readFileSync('/usr/lib/ipxe/ipxe.iso'), /ISO 9660/],
    [readFileSync('/usr/share/OVMF/OVMF_CODE_4M.fd'), /^UEFI firmware for (X64|IA32)$/],
    ['', /^an empty file$/],
    ['version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n', /^a Git LFS pointer$/],
    ['\n<!DOCTYPE html>\n<title>Sign in</title>', /^an HTML page$/],
    ['build/loader.efi', /^the text "build\/loader.efi"$/],
    [Buffer.from('\ufeffecho 1\r\necho 2', 'utf16le'), /^text that starts with "echo 1"$/],
    [`a${'é'.repeat(2000)}`, /^text that starts with "aé{59}"$/],
    ['\x1b[2J\0', /^data of no known format \(5 bytes, starting with 1b5b324a00\)$/],
  ] as const) {
    t.regex(identifyFile(Buffer.from(content)).description, description);
  }
});

test('a damaged PE image gets a description, and one that is cut off is never a program', t => {
  const changes = fc.array(fc.tuple(fc.nat(peAt + 400), fc.nat(255)), {maxLength: 8});
  const property = fc.property(changes, fc.nat(driver.length - 1), (bytes, length) => {
    const copy = Buffer.from(driver);
    for (const [at, value] of bytes) copy[at] = value;
    t.regex(identifyFile(copy).description, /^\P{Cc}+$/u);
    t.regex(identifyFile(copy.subarray(0, length % 512)).description, /^\P{Cc}+$/u);
    t.is(identifyFile(driver.subarray(0, length)).program, undefined);
  });
  fc.assert(property, {seed: 1, numRuns: 500});
});
