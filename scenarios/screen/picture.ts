import assert from 'node:assert/strict';
import {efi, type Rig, scenario, vga} from 'efirig';
import {tags} from './enter-setup.ts';

// UEFI 2.10, 12.9.2, as far as it is used here.
const GraphicsOutput = efi.protocol({
  name: 'GraphicsOutput',
  guid: '9042a9de-23dc-4a38-96fb-7aded080516a',
  members: {
    queryMode: efi.POINTER,
    setMode: efi.POINTER,
    blt: efi.method({
      bltBuffer: efi.pointer(
        efi.struct({blue: efi.UINT8, green: efi.UINT8, red: efi.UINT8, reserved: efi.UINT8}),
      ),
      bltOperation: efi.enumeration({VideoFill: 0, VideoToBltBuffer: 1, BufferToVideo: 2, VideoToVideo: 3}),
      sourceX: efi.optional(efi.UINTN),
      sourceY: efi.optional(efi.UINTN),
      destinationX: efi.UINTN,
      destinationY: efi.UINTN,
      width: efi.UINTN,
      height: efi.UINTN,
      delta: efi.optional(efi.UINTN),
    }),
  },
});

const [top, bottom] = [
  {x: 0, y: 0},
  {x: 40, y: 32},
];

/** Draws three bars at one of those places, and copies them to the other. */
async function copiesBars(rig: Rig, from: typeof top, to: typeof top): Promise<void> {
  const {uefi, screen} = await rig.boot({to: 'probe', devices: [vga()]});
  const graphics = await uefi.find(GraphicsOutput);
  const blt = async (call: Parameters<typeof graphics.blt>[0]) =>
    assert.equal((await graphics.blt(call)).status, 'EFI_SUCCESS');
  const fill = (
    bltBuffer: {red?: number; green?: number; blue?: number},
    {x, y}: typeof top,
    width: number,
    height: number,
  ) => blt({bltBuffer, bltOperation: 'VideoFill', destinationX: x, destinationY: y, width, height});

  await fill({red: 40, green: 40, blue: 40}, top, 128, 64);
  for (const [index, color] of [{red: 255}, {green: 255}, {blue: 255}].entries())
    await fill(color, {x: from.x + 8 + 24 * index, y: from.y}, 16, 24);
  await blt({
    bltBuffer: {},
    bltOperation: 'VideoToVideo',
    sourceX: from.x,
    sourceY: from.y,
    destinationX: to.x,
    destinationY: to.y,
    width: 80,
    height: 24,
  });
  // The display's size and the logo in its middle differ between builds. Blt() has returned, so nothing is to come.
  await screen.expectPicture('bars.png', {region: {x: 0, y: 0, width: 128, height: 64}, timeout: '3s'});
}

scenario('Blt() fills and copies the pixels that it is asked to', {tags}, rig =>
  copiesBars(rig, bottom, top),
);

// It starts one row too far down. VirtioGpuDxe, which drives the display on AArch64, does not use that library.
const offByOneRow = {ref: 'edk2 FrameBufferBltLibVideoToVideo()', match: 'within 64x1 at x 48, y 32'};
scenario('Blt() copies every row downwards too', {tags, knownIssue: offByOneRow}, rig =>
  copiesBars(rig, top, bottom),
);
