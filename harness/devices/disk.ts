// The media that go into storage devices.

import {readFileSync, statSync} from 'node:fs';
import {z} from 'zod';
import {
  type FatEntry,
  type FatImage,
  type FatImageOptions,
  readFatImage,
  writeFatImage,
} from '../../images/disk-image.ts';
import {type BaseImage, inspectImage, writeOverlay} from '../../images/overlay.ts';
import {InputError} from '../base/errors.ts';
import {Workspace} from '../host/workspace.ts';
import {filesSchema} from '../input/files.ts';
import {inputPath} from '../input/host-files.ts';
import {keys, oneOf, validate} from '../input/validate.ts';
import {withLoaderName} from '../platform/run-platform.ts';
import {type GivenDisk, givenFiles, givenImage} from './given-disk.ts';

/** One scenario's copy of a disk. */
export interface Medium {
  path: string;
  sectorSize: number;
  /** The options of QEMU's block node. */
  blockdev: Record<string, unknown>;
  inUse: boolean;
  given(): GivenDisk;
  /** For a user's image, which is only read. */
  base?: BaseImage & {
    path: string;
    /** Whether one of QEMU's devices has written to the overlay. */
    isOverlaid(): boolean;
    /** Where a device written in TypeScript puts its writes instead, and which sectors those are. */
    changes: {path: string; sectors: Set<number>};
  };
}

/** A disk keeps what the guest writes until the scenario ends, also from one machine to the next. */
export class Disk {
  readonly #build: (workspace: Workspace) => Promise<Omit<Medium, 'inUse'>>;
  readonly #media = new WeakMap<Workspace, Promise<Medium>>();

  /** @internal */
  constructor(build: (workspace: Workspace) => Promise<Omit<Medium, 'inUse'>>) {
    this.#build = build;
  }

  /** @internal */
  async medium(workspace: Workspace): Promise<Medium> {
    const medium = await this.#built(workspace);
    if (medium.base?.changes.sectors.size) throw unshared(medium.base.path);
    return medium;
  }

  /** @internal For a device that reads the sectors itself, without QEMU. */
  async rawMedium(workspace: Workspace): Promise<Medium> {
    const medium = await this.#built(workspace);
    const {base} = medium;
    if (base?.format === 'qcow2') {
      throw new InputError(
        `"${base.path}" is a qcow2 image, which usb-mass-storage and iSCSI cannot read. Convert it with "qemu-img convert -O raw", or use usb-storage.`,
      );
    }
    if (base?.isOverlaid()) throw unshared(base.path);
    return medium;
  }

  /** @internal What the scenario put on it. */
  async given(workspace: Workspace): Promise<GivenDisk> {
    return (await this.#built(workspace)).given();
  }

  #built(workspace: Workspace): Promise<Medium> {
    const medium =
      this.#media.get(workspace) ?? this.#build(workspace).then(built => ({...built, inUse: false}));
    this.#media.set(workspace, medium);
    return medium;
  }
}

const unshared = (path: string): InputError =>
  new InputError(
    `What the guest wrote to "${path}" cannot pass between usb-mass-storage and QEMU's devices. Call diskImage() once for each.`,
  );

export class FatDisk extends Disk {
  /** The file as the guest last flushed it. Paths take either slash and any case. */
  readFile(path: string): Promise<Buffer>;
  readFile(path: string, encoding: BufferEncoding): Promise<string>;
  async readFile(given: string, encoding?: BufferEncoding): Promise<Buffer | string> {
    const path = withLoaderName(given);
    using image = await this.#open();
    // What is missing here is what the guest did not write, which is no fault of the description.
    if (image.stat(path)?.type !== 'file') {
      const paths = image.listRecursive().map(entry => entry.path);
      throw new Error(
        `The disk has no file "${path}". It has: ${paths.slice(0, 20).join(', ') || 'nothing'}`,
      );
    }
    const bytes = image.readFile(path);
    // The shell starts its UTF-16 files with a byte order mark.
    return encoding === undefined ? bytes : bytes.toString(encoding).replace(/^\ufeff/, '');
  }

  /** Every file and folder. */
  async list(): Promise<FatEntry[]> {
    using image = await this.#open();
    return image.listRecursive();
  }

  /** The whole image, as for a server to offer. */
  async bytes(): Promise<Buffer> {
    return readFileSync((await this.medium(Workspace.current)).path);
  }

  async #open(): Promise<FatImage> {
    return readFatImage((await this.medium(Workspace.current)).path);
  }
}

const fatDiskSchema = keys({
  files: filesSchema.optional(),
  label: z.string().optional(),
  size: z.union([z.number(), z.string()]).optional(),
  partition: oneOf(['gpt', 'mbr', 'none']).optional(),
  fat: z.literal([12, 16, 32]).optional(),
  sectorSize: z.literal([512, 4096]).optional(),
  clusterSize: z.int().positive().optional(),
});

export const diskSchema = z.custom<Disk>(
  value => value instanceof Disk,
  'expected fatDisk(...) or diskImage(...)',
);

// These files are thrown away, so there is no point in waiting for the host's disk.
const scratchFile = (filename: string): Record<string, unknown> => ({
  driver: 'file',
  filename,
  cache: {'no-flush': true},
});

/** A disk with one FAT volume. */
export function fatDisk(options: FatImageOptions = {}): FatDisk {
  const checked = validate(fatDiskSchema, options, 'fatDisk()');
  return new FatDisk(async workspace => {
    const path = workspace.file('disk.img');
    const files = Object.entries(checked.files ?? {}).map(([name, content]) => [
      withLoaderName(name),
      typeof content === 'object' && 'from' in content
        ? {from: inputPath(workspace.baseDir, content.from)}
        : content,
    ]);
    const {sectorSize} = await writeFatImage(
      {...checked, files: Object.fromEntries(files)},
      path,
      workspace.baseDir,
    );
    const given = (): GivenDisk => givenFiles(Object.fromEntries(files), workspace.baseDir);
    return {path, sectorSize, given, blockdev: {driver: 'raw', file: scratchFile(path)}};
  });
}

/** A raw, qcow2 or ISO image of the user's. It is only read; the guest's writes go to an overlay. */
export function diskImage(path: string): Disk {
  if (typeof path !== 'string' || path === '')
    throw new InputError('diskImage(): expected the path of an image');
  return new Disk(async workspace => {
    const filename = inputPath(workspace.baseDir, path);
    const {format, size} = await inspectImage(filename);
    const overlay = workspace.file('overlay.qcow2');
    await writeOverlay(overlay, size);
    const backing = {driver: format, 'read-only': true, file: {driver: 'file', filename, 'read-only': true}};
    const emptySize = statSync(overlay).size;
    return {
      path: overlay,
      sectorSize: 512,
      given: () => givenImage(filename),
      blockdev: {driver: 'qcow2', file: scratchFile(overlay), backing},
      base: {
        path: filename,
        format,
        size,
        isOverlaid: () => statSync(overlay).size > emptySize,
        changes: {path: workspace.file('changes.img'), sectors: new Set<number>()},
      },
    };
  });
}

const fatKeys = Object.keys(fatDiskSchema.shape);
export const imageShape = {image: z.string().min(1).optional()};
export const diskKeys = [...fatKeys, ...Object.keys(imageShape)];

/** In YAML a disk's keys stand beside those of what holds it. */
export function withDiskKeys(shape: z.ZodRawShape): z.ZodObject {
  return keys({...fatDiskSchema.shape, ...imageShape, ...shape}).superRefine((options, context) => {
    const clash = options.image !== undefined && fatKeys.find(key => key in options);
    if (clash)
      context.addIssue({
        code: 'custom',
        path: [clash],
        message: `a disk has "image" or "${clash}", not both`,
      });
  });
}

/** Puts a disk in place of its keys. */
export function makeDisk({image, ...options}: Record<string, unknown>): {disk: Disk} {
  const those = (isFat: boolean): object =>
    Object.fromEntries(Object.entries(options).filter(([key]) => fatKeys.includes(key) === isFat));
  return {...those(false), disk: typeof image === 'string' ? diskImage(image) : fatDisk(those(true))};
}
