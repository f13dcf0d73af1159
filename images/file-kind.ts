// Says what a file is from its bytes, for the message about a file that is not what it must be.
import {quote} from './image-error.ts';
import {architectureOf, type PeHeaders, peMachines, peSubsystems, readPeHeaders} from './pe.ts';

export interface FileKind {
  /** Completes "The file is …", as in "an EFI application for AArch64". */
  description: string;
  /** A sentence on how to get the file that was probably meant. */
  cure?: string;
  /** Set for a whole EFI image. */
  program?: {role: 'application' | 'driver'; architecture: string};
  /** Set for firmware whose first module shows its processor. */
  firmwareArchitecture?: string;
  /** Set for text. */
  firstLine?: string;
  /** Set for an empty file, text or an archive: what stands in for a binary that was not fetched or unpacked. */
  isPlaceholder?: boolean;
}

/** How many of a file's first bytes `identifyFile` needs. */
export const identifyingLength = 2 ** 17;

const archive = (description: string): FileKind => ({description, cure: 'Unpack it.', isPlaceholder: true});

/** A position, the bytes there as Latin-1, and what they show. */
const signatures: [number, string, FileKind][] = [
  [
    0,
    'version https://git-lfs.github.com/spec/',
    {description: 'a Git LFS pointer', cure: 'Fetch its content with "git lfs pull".', isPlaceholder: true},
  ],
  [0, 'PK\x03\x04', archive('a zip archive')],
  [0, '\x1f\x8b\x08', archive('a gzip archive')],
  [0, '\xfd7zXZ\0', archive('an xz archive')],
  [0, '\x28\xb5\x2f\xfd', archive('a zstd archive')],
  [4, '1AY&SY', archive('a bzip2 archive')],
  [0, '7z\xbc\xaf\x27\x1c', archive('a 7-Zip archive')],
  [0, 'MSCF\0\0\0\0', archive('a cabinet archive')],
  [0, '!<arch>\ndebian-binary', archive('a Debian package')],
  [0, '!<arch>\n', archive('an ar archive, such as a static library')],
  [0, '\xed\xab\xee\xdb', archive('an RPM package')],
  [257, 'ustar', archive('a tar archive')],
  [
    0,
    '\x7fELF',
    {
      description: 'an ELF file',
      cure: "A build converts that to PE: take its .efi, not edk2's .dll or .debug.",
    },
  ],
  [0, '\xcf\xfa\xed\xfe', {description: 'a Mach-O file'}],
  [0, 'QFI\xfb', {description: 'a qcow2 image'}],
  [0, '\x55\xaa', {description: 'a PCI option ROM'}],
  [0x8001, 'CD001', {description: 'an ISO 9660 image'}],
  [0x202, 'HdrS', {description: 'a kernel for a BIOS, with no EFI stub'}],
  [510, '\x55\xaa', {description: 'a disk image, or boot code for a BIOS'}],
];

/** `start` has the file's first `identifyingLength` bytes or more, and `size` is that of the whole file. */
export function identifyFile(start: Buffer, size = start.length): FileKind {
  if (size === 0) return {description: 'an empty file', isPlaceholder: true};
  const headers = readPeHeaders(start);
  if (headers !== undefined) return identifyPe(headers, size);
  const signed = signatures.find(([at, magic]) => start.toString('latin1', at, at + magic.length) === magic);
  const kind = signed?.[2] ?? identifyText(start, size) ?? identifyFirmware(start);
  if (kind !== undefined) return kind;
  if (start.toString('latin1', 0, 2) === 'MZ')
    return {description: `a PE image whose header is cut off or damaged (${size} bytes)`};
  return {
    description: `data of no known format (${size} bytes, starting with ${start.toString('hex', 0, 8)})`,
  };
}

/** Such as `x.efi is a zip archive, not an EFI driver for X64. Unpack it.` `cure` serves if the kind has none. */
export function wrongFileMessage(name: string, kind: FileKind, wanted: string, cure = ''): string {
  return `${name} is ${kind.description}, not ${wanted}. ${kind.cure ?? cure}`.trimEnd();
}

function identifyPe({machine, subsystem, fileSize}: PeHeaders, size: number): FileKind {
  if (size < fileSize) {
    return {
      description: `a PE image that is cut off after ${size} of its ${fileSize} bytes`,
      cure: 'Build or copy it again.',
    };
  }
  if (!Object.values(peSubsystems).includes(subsystem)) {
    return {
      description: `a PE image for Windows or another system (subsystem ${subsystem})`,
      cure: 'Link it with an EFI subsystem.',
    };
  }
  const role = subsystem === peSubsystems.application ? 'application' : 'driver';
  const architecture = architectureOf(machine);
  return {description: `an EFI ${role} for ${architecture}`, program: {role, architecture}};
}

function identifyText(start: Buffer, size: number): FileKind | undefined {
  const [sampled, shown] = [1024, 60];
  const encoding = start.toString('hex', 0, 2) === 'fffe' ? 'utf-16le' : 'utf-8';
  // As a stream, so that a character which the sample cuts in two is left out.
  const sample = new TextDecoder(encoding).decode(start.subarray(0, sampled), {stream: size > sampled});
  if (/[^\P{Cc}\t\r\n]|\ufffd/u.test(sample)) return undefined;
  if (/^\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head)\b/i.test(sample)) {
    return {
      description: 'an HTML page',
      cure: "Download the file itself; this may be a server's error or login page.",
      isPlaceholder: true,
    };
  }
  const text = sample.trim();
  const [line = ''] = text.slice(0, shown).split(/[\r\n]/);
  const description = `${line === text ? 'the text' : 'text that starts with'} ${quote(line)}`;
  return {description, firstLine: line, isPlaceholder: true};
}

// PI 1.8 vol. 3, 3.2: every firmware volume's header has this signature, and the first module to run is not compressed.
function identifyFirmware(start: Buffer): FileKind | undefined {
  const volumeAt = start.indexOf('_FVH');
  if (volumeAt < 0) return undefined;
  // A section's type, PE32 or TE, stands right before the image. A TE header has its machine after its signature.
  const [peAt = 0, teAt = 0] = ['\x10MZ', '\x12VZ'].map(mark => start.indexOf(mark, volumeAt, 'latin1') + 1);
  const machines = [
    peAt > 0 ? readPeHeaders(start.subarray(peAt))?.machine : undefined,
    teAt > 0 && teAt + 4 <= start.length ? start.readUInt16LE(teAt + 2) : undefined,
  ];
  const machine = machines.find(each => Object.values(peMachines).includes(each ?? 0));
  if (machine === undefined) return {description: 'a UEFI flash image'};
  const firmwareArchitecture = architectureOf(machine);
  return {description: `UEFI firmware for ${firmwareArchitecture}`, firmwareArchitecture};
}
