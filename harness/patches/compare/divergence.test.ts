import test from 'ava';
import {divergencesOf} from './divergence.ts';

const run = (kind, ...texts) => texts.map((text, ms) => ({ms, machine: 1, kind, text}));

test('addresses, times, ports and repeated polls are set aside', t => {
  for (const [kind, base, head] of [
    ['debug', ['Loading driver at 0x0000E0B2000 Usb.efi'], ['Loading driver at 0x0000E0C4000 Usb.efi']],
    ['debug', ['InstallProtocolInterface: E0B2A98'], ['InstallProtocolInterface: E0B3B18']],
    ['serial', ['took 1.5 s at 12:00:01 on 01/02/2025'], ['took 20 ms at 13:10:59 on 01/03/2025']],
    ['frame', ['#4 from-guest TCP 1534 > 80 [SYN]'], ['#6 from-guest TCP 49200 > 80 [SYN]']],
    [
      'uefi',
      ['poll() -> EFI_NOT_READY', 'poll() -> EFI_NOT_READY', 'x()'],
      ['poll() -> EFI_NOT_READY', 'x()'],
    ],
  ])
    t.deepEqual(divergencesOf([run(kind, ...base)], [run(kind, ...head)]), []);
});

test('GUIDs, statuses and data still count', t => {
  for (const [kind, base, head] of [
    [
      'debug',
      'Install PPI: 8C8CE578-8A3D-4F1C-9935-896185C32DD3',
      'Install PPI: 8C8CE579-8A3D-4F1C-9935-896185C32DD3',
    ],
    ['serial', 'gave 0x8000000000000007', 'gave 0x8000000000000003'],
    ['usb', 'bulk OUT 0x02: ok, 4 of 4 bytes 12011001', 'bulk OUT 0x02: ok, 4 of 4 bytes 12011002'],
  ]) {
    t.deepEqual(divergencesOf([run(kind, 'same', base)], [run(kind, 'same', head)]), [
      {source: kind, shared: ['same'], base: [base], head: [head]},
    ]);
  }
});

test('what differs between two runs of one side is no difference between the sides', t => {
  const read = (data, ending) => run('usb', `bulk IN 0x85: ok ${data}`, `bulk IN 0x85: ${ending}`);
  const [{base, head}] = divergencesOf(
    [read('01', 'ok'), read('02', 'ok')],
    [read('03', 'stall'), read('04', 'stall')],
  );
  t.deepEqual([base, head], [['bulk IN 0x85: ok'], ['bulk IN 0x85: stall']]);
});

test('two devices may take turns in any order', t => {
  const [a, b] = ['a', 'b'].map(device => ({
    ms: 1,
    machine: 1,
    kind: 'usb',
    device,
    text: `reset ${device}`,
  }));
  t.deepEqual(divergencesOf([[a, b]], [[b, a]]), []);
  t.like(divergencesOf([[a, b]], [[a]]), [{base: ['b: reset b'], head: []}]);
});
