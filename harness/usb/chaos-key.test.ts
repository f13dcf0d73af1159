import test from 'ava';
import {chaosKey} from '../index.ts';
import {booted} from '../vm/testing/machines.ts';

test('it sends whole packets of noise, which the log keeps', async t => {
  const key = chaosKey();
  const {uefi} = await booted(t, {to: 'probe', devices: [key]});
  const usb = await uefi.find('UsbIo');
  t.like((await usb.usbGetDeviceDescriptor()).deviceDescriptor, {idVendor: 0x1d50, idProduct: 0x60c6});
  const read = (deviceEndpoint, dataLength) =>
    usb.usbBulkTransfer({deviceEndpoint, dataLength, timeout: 30_000});
  const highest = ({data}) => Math.max(...data.filter((_, at) => at % 2 === 1));

  const cooked = await read(0x85, 256);
  t.deepEqual(key.transfers.at(-1).data, cooked.data);
  t.true(highest(cooked) > 0x0f);
  t.true(highest(await read(0x86, 256)) <= 0x0f);
  t.deepEqual((await read(0x85, 10)).transferResult, ['ERR_BABBLE']);
});
