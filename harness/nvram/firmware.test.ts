// The real variable driver judges our reading and writing.
import {readFileSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import {hasRoomFor, readVariables, withVariables} from '../../images/variable-store.ts';
import {booted, folder, ovmf} from '../vm/testing/machines.ts';
import {ownOption} from './boot-next.ts';
import {states, store, vendorGuid} from './testing/stores.ts';

const otherGuid = 'a1a2a3a4-b1b2-c1c2-d1d2-e1e2e3e4e5e6';
const data = fc.uint8Array({minLength: 1, maxLength: 300, size: 'max'}).map(bytes => Buffer.from(bytes));
const variable = fc.record({
  name: fc.string({unit: fc.constantFrom(...'ab é語'), minLength: 1, maxLength: 3}),
  vendorGuid: fc.constantFrom(vendorGuid, otherGuid),
  data: fc.oneof({arbitrary: data, weight: 5}, {arbitrary: fc.constant(Buffer.alloc(0)), weight: 1}),
});
// Few names, so that each has several entries in various states.
const leftover = fc.record({
  name: fc.integer({min: 0, max: 29}).map(number => `Old${number}`),
  state: fc.constantFrom(...Object.values(states)),
  data,
});
const isNoSecondAdded = ({name, state}, index, all) =>
  state !== states.added || all.findIndex(each => each.name === name && each.state === state) === index;
const generate = (seed: number) =>
  // The firmware refuses to change a variable's attributes, so they follow from its name.
  fc
    .sample(variable, {seed, numRuns: 60})
    .map(each => ({...each, attributes: each.name.length === 2 ? 3 : 7}));

const keyOf = ({vendorGuid, name}) => `${vendorGuid} ${name}`;
const table = variables =>
  Object.fromEntries(
    [...new Map(variables.map(each => [keyOf(each), each]))]
      .filter(([, each]) => [vendorGuid, otherGuid].includes(each.vendorGuid) && each.data.length > 0)
      .map(([key, {attributes, data}]) => [key, `${attributes} ${data.toString('hex')}`]),
  );

async function firmwareView({uefi: {runtimeServices}}, candidates) {
  const found = [];
  for (const {name, vendorGuid} of candidates) {
    const {status, attributes, data} = await runtimeServices.getVariable({variableName: name, vendorGuid});
    if (status === 'EFI_SUCCESS')
      found.push({name, vendorGuid, attributes: 2 ** attributes.length - 1, data});
  }
  return table(found);
}

const formats = ['', '_4M'].flatMap(size => [false, true].map(isPlain => ({size, isPlain})));
for (const [seed, format] of formats.entries()) {
  const title = `${format.size ? 4 : 2} MB, ${format.isPlain ? 'plain' : 'authenticated'}`;
  const start = async (t, to: string, flash: Buffer) => {
    const vars = join(folder(t), 'vars.fd');
    writeFileSync(vars, flash);
    return {vars, vm: await booted(t, {to, firmware: ovmf(`CODE${format.size}`), vars, cold: true})};
  };
  const leftovers = fc.sample(leftover, {seed, numRuns: 90}).filter(isNoSecondAdded);
  const tattered = () => store(leftovers, format);

  test.serial(`${title}: each reads what the other wrote`, async t => {
    const [ours, theirs] = [generate(seed), generate(seed + 100)];
    const expected = [...readVariables(tattered()), ...ours];
    const flash = withVariables(tattered(), ours);
    const {vm, vars} = await start(t, 'early', flash);
    t.true(Object.keys(table(ours)).length > 20);
    t.deepEqual(await firmwareView(vm, [...expected, ...theirs]), table(expected));

    for (const {name: variableName, ...rest} of theirs)
      await vm.uefi.runtimeServices.setVariable({variableName, ...rest});
    t.deepEqual(table((await vm.nvram()).variables), table([...expected, ...theirs]));

    // Rewriting one variable over and over makes the firmware reclaim the store. Filling it is slow, so once is enough.
    const {maximumVariableStorageSize} = await vm.uefi.runtimeServices.queryVariableInfo({});
    const churn = {name: 'Churn', vendorGuid, attributes: 7, data: Buffer.alloc(8000)};
    for (let turn = 0; seed === 0 && turn * 8000 < maximumVariableStorageSize; turn++) {
      await vm.uefi.runtimeServices.setVariable({
        variableName: churn.name,
        vendorGuid,
        data: churn.data.fill(turn),
      });
      theirs.push(churn);
    }
    await vm.powerOff();
    t.deepEqual(table((await vm.nvram()).variables), table([...expected, ...theirs]));
    t.true(readFileSync(vars).equals(flash), "the user's file is unchanged");
  });

  if (format.isPlain === Boolean(format.size)) continue;
  test.serial(
    `${title}: deleted, in-transition and half-written entries read as in the firmware`,
    async t => {
      // At `power-on` efirig adds nothing to the store, so the firmware meets it as it is.
      const {vm} = await start(t, 'power-on', tattered());
      await vm.serial.expect('BdsDxe: ');
      const view = await firmwareView(
        vm,
        leftovers.map(({name}) => ({name, vendorGuid})),
      );
      t.deepEqual(table(readVariables(tattered())), view);
      t.deepEqual(table((await vm.nvram()).variables), view);
      const stateOf = ({name, data}) =>
        leftovers.find(each => each.name === name && each.data.equals(data))?.state;
      t.deepEqual(
        new Set(readVariables(tattered()).map(stateOf)),
        new Set([states.added, states.inTransition]),
      );
    },
  );
}

test.serial('a store that the firmware has filled to the end boots, and loses nothing', async t => {
  const vars = join(folder(t), 'vars.fd');
  const options = {firmware: ovmf('CODE'), vars};
  const filler = (name: string, size: number) => ({
    name,
    vendorGuid,
    attributes: 7,
    data: Buffer.alloc(size, 1),
  });
  // The firmware writes flash slowly, so most of the filling is done for it.
  const bulk = Array.from({length: 5}, (_, index) => filler(`Bulk${index}`, 8000));
  writeFileSync(vars, withVariables(store([], {size: ''}), bulk));
  const filling = await booted(t, {...options, to: 'probe', cold: true});
  const {runtimeServices} = filling.uefi;
  await runtimeServices.setVariable({variableName: ownOption, data: Buffer.alloc(0)});
  const {remainingVariableStorageSize: left} = await runtimeServices.queryVariableInfo({});
  // An authenticated variable's header has 60 bytes, and this name 10.
  const last = {variableName: 'Last', vendorGuid, data: Buffer.alloc(Number(left) - 70, 2)};
  t.is((await runtimeServices.setVariable(last)).status, 'EFI_SUCCESS');
  const full = await filling.nvram();
  await filling.stop();
  t.false(hasRoomFor(full.bytes, [filler('A', 1)]));

  const vm = await booted(t, {...options, nvram: full});
  t.regex(await vm.shell.run('ver'), /UEFI/);
  t.deepEqual(table((await vm.nvram()).variables), table(full.variables));
  await vm.stop();

  await t.throwsAsync(booted(t, {...options, nvram: {from: full, variables: [filler('More', 1)]}}), {
    name: 'InputError',
    message: /store is full/,
  });
});
