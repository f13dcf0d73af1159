import {readdirSync, readFileSync} from 'node:fs';
import {Ajv} from 'ajv';
import test from 'ava';
import {parse, parseAllDocuments} from 'yaml';
import {project} from '../harness/cli/testing/project.ts';
import {loadYaml} from '../harness/runner/yaml/load.ts';
import {generatedTexts} from './generated.ts';
import {areGuestsCurrent, compileGuests, compilerVersions, readOrigin} from './guest/build.ts';

const cure = 'is out of date; run "npm run generate"';

test('the generated files are current', t => {
  for (const [file, text] of Object.entries(generatedTexts()))
    t.true(readFileSync(file, 'utf8') === text, `${file} ${cure}`);
});

test('the guest programs were compiled from the C that is here', async t => {
  t.true(areGuestsCurrent(), `guest/ ${cure}`);
  const compiled = await compileGuests();
  if ((await compilerVersions()) !== readOrigin().compiler) return;
  for (const [name, bytes] of compiled)
    t.true(bytes.equals(readFileSync(`guest/${name}`)), `${name} ${cure}`);
});

const ajv = new Ajv({strictTypes: false, validateFormats: false});
const isScenario = ajv.compile(JSON.parse(readFileSync('schemas/scenario.json', 'utf8')));

test('the schema takes every shipped scenario', t => {
  const files = readdirSync('scenarios', {recursive: true}).filter(name => name.endsWith('.yaml'));
  t.true(files.length > 5);
  for (const file of files) {
    for (const document of parseAllDocuments(readFileSync(`scenarios/${file}`, 'utf8'), {merge: true}))
      t.true(isScenario(document.toJS()), `${file}: ${ajv.errorsText(isScenario.errors)}`);
  }
});

const top = text => `name: a\nsteps: [reset]\n${text}`;
const device = text => top(`devices: [${text}]`);
const step = text => `name: a\ndevices: [{type: chaoskey, id: key}, {type: intel-hda}]\nsteps: [${text}]`;

// In each, "right|wrong" gives a good document and a bad one.
const pairs = [
  top('policy|polcy: fast-boot'),
  top('policy: [connect-all, fast-boot|fastboot]'),
  top('tags: usb|7'),
  top('timeout: 1m30s|90'),
  top('knownIssue: {ref: a, match: {regex|regexp: b}}'),
  top('network: {files: {a: {rig|rog: ipxe}}}'),
  top('network: {faults: [{drop: true, when: {arp|apr: {}}}]}'),
  top('network: {faults: [{change: true|false}]}'),
  `${device('{type: nvme, id: disk}')}\nnvram: {boot: [{device: disk|7}]}`,
  device('{type: usb-storage|usb-storge}'),
  device('{type: nvme, bootIndex|bootindex: 0}'),
  device('{type: nvme, files: {a: text|1.5}}'),
  device('{type: usb-hub|usb-kbd, devices: []}'),
  device('{type: usb-hub, devices: [{type: usb-kbd|usb-kdb}]}'),
  device('{type: usb-mass-storage, faults: [{action: sense, sense: {key|kye: 2}}]}'),
  device('{type: usb-mass-storage, faults: [{action: stall, when: {type: bulk|blk}}]}'),
  step('reset|plug'),
  step('expectSound|expect'),
  step('{expect|expcet: a}'),
  step('{send: a|a,keys}'),
  step('{shell: ver, expect: UEFI|16}'),
  step('{plug: {type: usb-kbd|kbd}}'),
  step('{fault: {action: stall|stal}, device: key}'),
  step('{queue: stall|12, endpoint: 0x85, device: key}'),
  step('{expectTransfer: {data|dtaa: ab}, device: key}'),
  step('{expectFrame: {udp: {sourcePort|sourceport: 1}}}'),
  step('{expectSound: [{left: {frequency: {min|least: 440}}}]}'),
  step('{play: {frequency: 440, duration: 1s|1}}'),
];

test('the schema and the loader agree', t => {
  const {dir, write} = project(t);
  const loads = text => {
    write('a.yaml', text);
    try {
      return loadYaml(`${dir}/a.yaml`).length === 1;
    } catch {
      return false;
    }
  };
  for (const pair of pairs) {
    const texts = ['$1', '$2'].map(side => pair.replace(/([\w-]+)\|([\w.,-]*\w)/, side));
    const verdicts = {loader: texts.map(loads), schema: texts.map(text => isScenario(parse(text)))};
    t.deepEqual(verdicts, {loader: [true, false], schema: [true, false]}, pair);
  }
});
