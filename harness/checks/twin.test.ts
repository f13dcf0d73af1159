import test from 'ava';
import {compile, testSource} from '../../ci/guest/compile.ts';
import {module, project} from '../cli/testing/project.ts';

test("a NIC's driver that does not start fails a twin, and one that is missing is an error", async t => {
  const idle = await compile(testSource('marker-driver.c'), 'driver', {defines: ['MARK=1', 'STATUS=0']});
  const {efirig, results} = project(t, {
    'thief.efi': await compile(testSource('claiming-driver.c'), 'driver', {
      defines: ['CLAIMS=PCI_IO', 'PCI_SLOT=2'],
    }),
    'NetworkCommon.efi': idle,
    'UsbCdcEcm.efi': idle,
    'a.ts': module(`import {oracleTwin, usbEcm, usbNcm} from 'efirig';
      const drivers = ['NetworkCommon.efi', 'UsbCdcEcm.efi'];
      scenario('built in', () => oracleTwin({subject: 'snp', drivers: ['thief.efi']}));
      scenario('given', () => oracleTwin({subject: 'snp', nic: usbEcm, drivers}));
      scenario('missing', () => oracleTwin({subject: 'snp', nic: usbNcm, drivers}));`),
  });
  await efirig('run', 'a.ts', '--jobs', '1');
  t.deepEqual(
    results().results.map(({status, message}) => `${status}: ${message.split('\n')[0]}`),
    [
      'failed: VirtioNetDxe is there, but virtio-net has no Simple Network Protocol.',
      'failed: UsbCdcEcm is there, but usb-ecm has no Simple Network Protocol.',
      'error: No driver in this firmware gives usb-ncm a Simple Network Protocol. Pass one with --driver.',
    ],
  );
});
