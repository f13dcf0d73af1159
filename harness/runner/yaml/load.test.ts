import {join} from 'node:path';
import test from 'ava';
import {InputError} from '../../base/errors.ts';
import {project} from '../../cli/testing/project.ts';
import {loadYaml, loadYamlMachine, loadYamlMachineAndSteps} from './load.ts';

const fileOf = (t, text: string) => join(project(t, {'a.yaml': text, 'loader.efi': 'MZ'}).dir, 'a.yaml');
const step = (text: string) => `name: a\nsteps:\n  - ${text}\n`;
const top = (text: string) => `name: a\nsteps: [reset]\n${text}\n`;
const onKey = (text: string) => step(`plug: {type: chaoskey, id: key}\n  - ${text}`);
const bomb = Array.from({length: 9}, (_, n) => `l${n + 1}: &l${n + 1} [${Array(9).fill(`*l${n}`)}]`);

const refusals: [string, string, number, RegExp][] = [
  ['an empty file', '# nothing\n', 1, /is empty/],
  ['a list', '- a\n', 1, /expected keys and values/],
  ['no name', 'steps: [reset]', 1, /needs a name/],
  ['no step', 'name: a\nsteps: []', 2, /no step/],
  ['a key twice', top('name: b'), 3, /unique/],
  ['a tab', 'name: a\nsteps:\n\t- reset', 3, /Tabs/],
  ['a Markdown fence', `\`\`\`yaml\n${step('reset')}\`\`\`\n`, 1, /Markdown fence/],
  ['a no-break space after a key', 'name:\u00a0a\nsteps: [reset]', 1, /no-break space/],
  ['a key with no value', 'name:\nsteps: [reset]', 1, /has no value/],
  ['a number in quotes', top("devices: [{type: nvme, bootIndex: '0'}]"), 3, /without quotes/],
  ['a top-level key', top('polcy: fast-boot'), 3, /did you mean "policy"/],
  ['a policy', top('policy:\n  - connect-all\n  - fastboot'), 5, /did you mean "fast-boot"/],
  ['a boot target', top('boot: poweron'), 3, /did you mean "power-on"/],
  ['a bare number as a duration', top('timeout: 60'), 3, /write 60s .* or 60ms/],
  ['a device type', top('devices:\n  - type: usb-storge'), 4, /did you mean "usb-storage"/],
  ['a device with no type', top('devices:\n  - tpye: usb-kbd'), 4, /needs the key "type".*"tpye"/],
  ['a device key', top('devices:\n  - type: usb-storage\n    bootindex: 0'), 5, /did you mean "bootIndex"/],
  [
    'an id twice',
    top('devices:\n  - {type: usb-kbd, id: k}\n  - {type: usb-kbd, id: k}'),
    5,
    /another device/,
  ],
  [
    'a device behind a hub',
    top('devices:\n  - type: usb-hub\n    devices:\n      - type: usb-kdb'),
    6,
    /did you mean "usb-kbd"/,
  ],
  ['a misspelt key of a hub', top('devices:\n  - {type: usb-hub, device: []}'), 4, /did you mean "devices"/],
  [
    'devices behind what is no hub',
    top('devices:\n  - {type: usb-storage, devices: []}'),
    4,
    /unknown key "devices"/,
  ],
  [
    'an id that went with its hub',
    step('plug: {type: usb-hub, id: h, devices: [{type: usb-kbd, id: k}]}\n  - unplug: h\n  - unplug: k'),
    5,
    /no device with the id "k"/,
  ],
  ['a key of nvram', top('nvram:\n  bootorder: [1]'), 4, /did you mean "bootOrder"/],
  [
    'a key of an option',
    top('nvram:\n  drivers:\n    - file: a\n      reconnect: true'),
    6,
    /did you mean "forceReconnect"/,
  ],
  [
    "an option's device",
    top('devices: [{type: nvme, id: disk}]\nnvram:\n  boot:\n    - device: dsk'),
    6,
    /at power-on; did you mean "disk"/,
  ],
  [
    'a device that is plugged in later',
    `${step('plug: {type: usb-storage, id: s}')}nvram: {boot: [{device: s}]}`,
    4,
    /"s" is plugged in at power-on/,
  ],
  ['a device described in an option', top('nvram: {boot: [{device: {type: nvme}}]}'), 3, /expected the id/],
  ['an option with no target', top('nvram:\n  boot:\n    - description: a'), 5, /needs a "device"/],
  ['a store in nvram', top('nvram:\n  timeout: 1\n  from: vars.fd'), 5, /--vars/],
  ['a missing driver', top('drivers:\n  - loader.efi\n  - gone.efi'), 5, /gone\.efi does not exist/],
  ['one driver that is no list', top('drivers: loader.efi'), 3, /expected a list/],
  ['a network key', top('network:\n  bootfile: a'), 4, /did you mean "bootFile"/],
  ['a missing file', top('network:\n  files:\n    a: {from: gone.efi}'), 5, /gone\.efi does not exist/],
  ['a misspelt from', top('network: {files: {a: {form: x}}}'), 3, /unknown key "form"; did you mean "from"/],
  ['a number as content', top('network: {files: {a: 1.10}}'), 3, /quotes/],
  ['a step kind', step('expcet: a'), 3, /did you mean "expect"/],
  ['a step key', step('expect: a\n    timout: 1s'), 4, /did you mean "timeout"/],
  ['two steps in one', step('send: a\n    expect: b'), 3, /two steps/],
  ['a number as text', step('expect: 0x10'), 3, /quotes/],
  ['a regex', step('expect: {regex: "("}'), 3, /Invalid regular expression/],
  ['a misspelt regex', step('expect: {regexp: a}'), 3, /did you mean "regex"/],
  ['a status', step('{shell: ls, status: EFI_NOTFOUND}'), 3, /did you mean "EFI_NOT_FOUND"/],
  ['a frame field', step('expectFrame: {udp: {sourceport: 1}}'), 3, /did you mean "sourcePort"/],
  [
    'an id to unplug',
    step('plug: {type: usb-kbd, id: keyboard}\n  - unplug: keybord'),
    4,
    /did you mean "keyboard"/,
  ],
  ['a device for a fault', onKey('{fault: {action: stall}, device: kye}'), 4, /did you mean "key"/],
  ['an action', onKey('{fault: {action: stal}, device: key}'), 4, /did you mean "stall"/],
  ['a delay of frames with no unit', top('network: {faults: [{action: delay, duration: 2}]}'), 3, /write 2s/],
  ['a delay with no unit', onKey('{fault: {action: delay, duration: 2}, device: key}'), 4, /write 2s/],
  [
    'the same on a device',
    top('devices: [{type: chaoskey, faults: [{action: delay, duration: 2}]}]'),
    3,
    /write 2s/,
  ],
  ['a transfer field', onKey('{expectTransfer: {endpiont: 1}, device: key}'), 4, /did you mean "endpoint"/],
  ['a number as bytes', onKey('{queue: 0102, endpoint: 0x85, device: key}'), 4, /quotes/],
  ['an OUT endpoint to queue on', onKey('{queue: stall, endpoint: 5, device: key}'), 4, /an IN endpoint/],
  ['a key on what is no keyboard', onKey('{keyDown: a, device: key}'), 4, /needs a hid-keyboard/],
  [
    "a fault on QEMU's device",
    step('plug: {type: usb-kbd, id: k}\n  - {fault: {action: stall}, device: k}'),
    4,
    /QEMU's own usb-kbd/,
  ],
  [
    'a duplicate endpoint',
    top('devices:\n  - {type: usb-device, interfaces: [{endpoints: [&e {address: 1, type: bulk}, *e]}]}'),
    4,
    /endpoint 0x01 of interface 0 is a duplicate/,
  ],
  [
    'a listing as descriptors',
    top('devices: [{type: usb-device, descriptors: {from: a.yaml}}]'),
    3,
    /is text/,
  ],
  ['a folder as descriptors', top('devices: [{type: usb-device, descriptors: {from: .}}]'), 3, /not a file/],
  ['a backslash in double quotes', step('shell: "type fs0:\\dir"'), 3, /single quotes/],
  [
    'an id from lsusb',
    top('devices: [{type: usb-device, vendorId: 0451}]'),
    3,
    /number 451; .* write 0x0451/,
  ],
  ['an id like an exponent', top('devices: [{type: usb-device, productId: 12e3}]'), 3, /write 0x12e3/],
  ['an id with letters', top('devices: [{type: usb-device, vendorId: 1d6b}]'), 3, /write 0x1d6b/],
  ['a version from lsusb', top('devices: [{type: usb-device, usbVersion: 2.00}]'), 3, /write 0x0200/],
  ['another version', top('devices: [{type: usb-device, deviceVersion: 1.1}]'), 3, /write 0x0110/],
  ['an order from efibootmgr', top('nvram:\n  bootOrder: [0001, 0010]'), 4, /write 0x0010/],
  ['text with a comma in braces', step('{expect: Hello, world}'), 3, /a comma ends a value/],
  ['a tilde', top('drivers: [~/a.efi]'), 3, /only a shell expands ~/],
  ['a variable', top('network: {files: {a: {from: $HOME/a.efi}}}'), 3, /only a shell expands \$HOME/],
  ['a backslash in a host path', top('drivers:\n  - build\\a.efi'), 4, /not by a backslash/],
  [
    'a dump with a gap',
    onKey('{queue: "0000: 01\\n0010: 02", endpoint: 0x85, device: key}'),
    4,
    /offset 0010/,
  ],
  [
    'a dump in a variable',
    top('nvram: {variables: [{name: a, data: {hex: "0000  01"}}]}'),
    3,
    /offset or bytes/,
  ],
  ['a file twice', top('network:\n  files:\n    a: one\n    a: two'), 6, /"a" is given twice/],
  ['memory with no unit', top('memory: 512'), 3, /write 512M/],
  [
    'other firmware in qemuArgs',
    top('qemuArgs:\n  - -S\n  - --bios\n  - OVMF.fd'),
    5,
    /"-bios OVMF.fd": .*--firmware/,
  ],
  ['a flash drive', top("qemuArgs: [-drive, 'format=raw,if=pflash,file=a.fd']"), 3, /--vars/],
  ['a second user of stdio', top('qemuArgs: [-serial, mon:stdio]'), 3, /serial\.log/],
  ['an accelerator', top('qemuArgs: [-enable-kvm]'), 3, /EFIRIG_ACCEL/],
  ['two arguments in one', top('qemuArgs: [-smp 2]'), 3, /several arguments/],
  ['an argument cut at its comma', top('qemuArgs: [-device, ide-cd,bootindex=1]'), 3, /'ide-cd,bootindex=1'/],
  ['a second document', `${step('reset')}---\nnmae: b`, 5, /did you mean "name"/],
  ['an alias with no anchor', step('expect: *x'), 3, /no anchor/],
  ['an alias inside itself', top('tags: &a [*a]'), 3, /its own anchor/],
  ['an alias bomb', `l0: &l0 [x]\n${bomb.join('\n')}`, 1, /aliases expand/],
];

for (const [title, text, line, message] of refusals) {
  test(`refuses ${title}`, t => {
    const error = t.throws(() => loadYaml(fileOf(t, text)), {instanceOf: InputError, message});
    t.regex(error.message, new RegExp(`a\\.yaml:${line}: `));
  });
}

test('reads options, anchors, and files whose names look like keys', t => {
  const text = top(`policy: [connect-all, fast-boot]
timeout: 90s
tags: usb
knownIssue: {ref: fix, match: {regex: a+}}
devices:
  - &stick {type: usb-storage, files: {from: text, regex: text, 010: {from: loader.efi}}}
  - {<<: *stick, bootIndex: 0}`);
  t.like(loadYaml(fileOf(t, text))[0], {
    title: 'a',
    options: {policy: ['connect-all', 'fast-boot'], timeout: '90s', tags: ['usb'], knownIssue: {match: /a+/}},
  });
});

test('a machine needs no name or steps, and is the first variant', t => {
  const file = fileOf(t, 'boot: power-on\nusbController: [ehci, xhci]\ndevices: [{type: usb-kbd}]');
  const {devices, ...options} = loadYamlMachine(file, undefined);
  t.deepEqual(options, {to: 'power-on', usbController: 'ehci'});
  t.is(devices.length, 1);
});

test("a machine's steps are optional, and come with their lines", t => {
  const linesOf = (text: string) =>
    loadYamlMachineAndSteps(fileOf(t, text), undefined).steps.map(({line}) => line);
  t.deepEqual(linesOf('devices: [{type: usb-kbd}]'), []);
  t.deepEqual(linesOf('devices: [{type: usb-kbd}]\nsteps:\n  - keys: a\n  - reset'), [3, 4]);
  t.throws(() => loadYamlMachine('machine.ts', undefined), {instanceOf: InputError, message: /not a .yaml/});
});

test('a GUID may be in braces, quoted or not', t => {
  const guid = '8be4df61-93ca-11d2-aa0d-00e098032b8c';
  const variables = [`{${guid}}`, `'{${guid}}'`].map(text => `{name: a, data: b, vendorGuid: ${text}}`);
  const {nvram} = loadYamlMachine(fileOf(t, `nvram: {variables: [${variables}]}`), undefined);
  t.like(nvram, {variables: [{vendorGuid: guid}, {vendorGuid: guid}]});
});

test('a path that only looks unexpanded is read', t => {
  const {dir} = project(t, {'a.yaml': top('drivers: [~old/$A.efi]'), '~old/$A.efi': 'MZ'});
  t.is(loadYaml(join(dir, 'a.yaml')).length, 1);
});

test('"skip: no" is no reason to skip', t => {
  const skipOf = (text: string) => loadYaml(fileOf(t, top(`skip: ${text}`)))[0].options.skip;
  t.deepEqual(['no', 'Off', "'false'", 'false', 'no TPM'].map(skipOf), [
    false,
    false,
    false,
    false,
    'no TPM',
  ]);
});

test('qemuArgs that QEMU takes beside ours are kept', t => {
  const qemuArgs = [
    '-nographic',
    '-M',
    'q35,smm=on',
    '-serial',
    'file:stdio.log',
    '-append',
    'root=/dev/sda',
    '-m',
    '1G',
  ];
  t.like(loadYamlMachine(fileOf(t, JSON.stringify({qemuArgs})), undefined), {qemuArgs});
});
