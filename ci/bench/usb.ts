import assert from 'node:assert/strict';
import {boot, fatDisk, type UsbController, usbMassStorage, usbStorage} from '../../harness/index.ts';
import type {Row} from './row.ts';
import {race, showSeconds} from './timing.ts';

const bufferSize = 16 * 2 ** 20;
const labels = ['OURS', 'QEMUS'];

async function compare(usbController: UsbController): Promise<Row> {
  const devices = [usbMassStorage, usbStorage].map((device, index) =>
    device({disk: fatDisk({size: '32M', partition: 'none', label: labels[index]})}),
  );
  const vm = await boot({to: 'probe', usbController, devices});
  try {
    // The data stays in the guest, so that only USB is timed.
    const buffer = await vm.uefi.memory.allocate(bufferSize);
    const reads = [];
    for (const label of labels) {
      const blockIo = await vm.uefi.find('BlockIo', {
        where: async each => (await each.readBlocks({lba: 0})).buffer.includes(label),
      });
      reads.push(async (): Promise<void> => {
        assert.equal((await blockIo.readBlocks({lba: 0, bufferSize, buffer})).status, 'EFI_SUCCESS');
      });
    }
    const [ours = 0, qemus = 0] = await race(5, ...reads);
    return {
      what: `Reading 16 MB over Bulk-Only on ${usbController}, against QEMU's usb-storage`,
      efirig: showSeconds(ours),
      baseline: showSeconds(qemus),
      ratio: `${(ours / qemus).toFixed(2)} times as long`,
      target: 'at most 2 times',
      met: ours <= 2 * qemus,
    };
  } finally {
    await vm.stop();
  }
}

export async function run(): Promise<Row[]> {
  return [await compare('xhci'), await compare('ehci')];
}
