// What the firmware does when a command goes wrong. Sections are those of Bulk-Only Transport 1.0.
// Once a read has failed for good, edk2 before b917a5b7b3 resets the port, and on xHCI the disk is then dead.
// So nothing is read after such a failure.
import assert from 'node:assert/strict';
import {randomBytes} from 'node:crypto';
import {scenario} from 'efirig';
import {
  bootWithData,
  lba,
  nullInCbReset,
  orFreedByReset,
  resettingScenario,
  transportOf,
} from './storage-blocks.ts';

const tags = ['usb'];
const [READ, WRITE] = ['READ(10)', 'WRITE(10)'] as const;
const goodRead = [READ, 'READ(10) data', 'CSW'];
const requestSense = ['REQUEST SENSE', 'REQUEST SENSE data', 'CSW'];

/** 5.3.4: the class's reset, and then both halts cleared in this order. */
function assertResetRecovery(transfers: string[], after: string[]) {
  assert.deepEqual(transfers.slice(0, after.length), after);
  const next = transfers.slice(after.length, after.length + 3).join(', ');
  assert.ok(
    next === 'Bulk-Only Mass Storage Reset, clear IN, clear OUT',
    `No Reset Recovery, but: ${next || 'nothing'}`,
  );
}

scenario('a stall in the data or status phase is cleared, and the CSW read', {tags}, async rig => {
  const {device, blockIo, data, read, transfers} = await bootWithData(rig);
  device.fault({when: {command: READ}, action: 'stall-data'});
  assert.deepEqual((await read()).buffer, data);
  device.fault({when: {command: READ}, action: 'stall-status'});
  assert.deepEqual((await read()).buffer, data);
  device.fault({when: {command: WRITE}, action: 'stall-data'});
  const buffer = randomBytes(data.length);
  assert.equal((await blockIo.writeBlocks({lba, buffer})).status, 'EFI_SUCCESS');
  assert.deepEqual(transfers(), [
    ...[READ, 'READ(10) data: stall', 'clear IN', 'CSW', ...requestSense, ...goodRead], // 6.7.2
    ...[READ, 'READ(10) data', 'CSW: stall', 'clear IN', 'CSW'], // 5.3.3
    ...[WRITE, 'WRITE(10) data: stall', 'clear OUT', 'CSW', ...requestSense, WRITE, 'WRITE(10) data', 'CSW'], // 6.7.3
  ]);
  assert.deepEqual((await read()).buffer, buffer);
});

// Each of these takes 6 s, in which edk2 twice waits for another CSW from the device that it has just reset.
for (const [action, title, after] of [
  ['phase-error', 'a phase error', [READ, 'READ(10) data: stall', 'clear IN', 'CSW']], // 5.3.3.1
  ['bad-signature', 'a CSW with a bad signature', goodRead], // 6.5
] as const) {
  scenario(`${title} leads to Reset Recovery`, {tags}, async rig => {
    const {device, data, read, transfers} = await bootWithData(rig);
    device.fault({when: {command: READ}, action});
    assert.deepEqual((await read()).buffer, data);
    assertResetRecovery(transfers(), [...after]);
  });
}

const tagIgnored = {ref: 'Bulk-Only Transport 1.0, 6.3.1 and 6.5', match: 'No Reset Recovery, but: nothing'};
scenario('a CSW with a bad tag leads to Reset Recovery', {tags, knownIssue: tagIgnored}, async rig => {
  const {device, data, read, transfers} = await bootWithData(rig);
  device.fault({when: {command: READ}, action: 'bad-tag'});
  assert.deepEqual((await read()).buffer, data);
  assertResetRecovery(transfers(), goodRead);
});

scenario('the stalled CBW of a write leads to Reset Recovery', {tags}, async rig => {
  const {device, blockIo, data, read, transfers} = await bootWithData(rig);
  device.fault({when: {command: WRITE}, action: 'stall-command'});
  await blockIo.writeBlocks({lba, buffer: data});
  assertResetRecovery(transfers(), ['WRITE(10): stall']);
  assert.deepEqual((await read()).buffer, data);
});

// UsbBotSendCommand() looks at the direction of the command's data, although every CBW goes out.
const onlyWrites = orFreedByReset({
  ref: 'Bulk-Only Transport 1.0, 5.3.1',
  match: /No Reset Recovery, but: REQUEST SENSE: stall/,
});
scenario('the stalled CBW of a read leads to Reset Recovery', {tags, knownIssue: onlyWrites}, async rig => {
  const {device, data, read, transfers} = await bootWithData(rig);
  device.fault({when: {command: READ}, action: 'stall-command'});
  await read();
  assertResetRecovery(transfers(), ['READ(10): stall']);
  assert.deepEqual((await read()).buffer, data);
});

// After its reset the device has no sense data, which UsbBootExecCmd() takes for the command's success.
const lostWrite = {ref: 'UEFI 2.10, 13.9: WriteBlocks()', match: 'EFI_SUCCESS, but the old data'};
scenario('a write whose CBW stalled is repeated, or fails', {tags, knownIssue: lostWrite}, async rig => {
  const {device, blockIo, data, read} = await bootWithData(rig);
  device.fault({when: {command: WRITE}, action: 'stall-command'});
  const {status} = await blockIo.writeBlocks({lba, buffer: randomBytes(data.length)});
  const {buffer} = await read();
  assert.ok(status !== 'EFI_SUCCESS' || !data.equals(buffer), `${status}, but the old data is on the disk`);
});

// UsbBotExecCommand() looks neither at the residue nor at how much data came.
const residueIgnored = {
  ref: 'Bulk-Only Transport 1.0, 5.2 and 6.7.2',
  match: 'EFI_SUCCESS, but part of the data',
};
scenario('a read with a residue is completed, or fails', {tags, knownIssue: residueIgnored}, async rig => {
  const {device, data, read, transfers} = await bootWithData(rig);
  device.fault({when: {command: READ}, action: 'residue', residue: 512});
  const {status, buffer} = await read();
  assert.deepEqual(transfers().slice(0, 5), [READ, 'READ(10) data', 'CSW: stall', 'clear IN', 'CSW']);
  assert.deepEqual((await read()).buffer, data);
  assert.ok(status !== 'EFI_SUCCESS' || data.equals(buffer), `${status}, but part of the data never came`);
});

// UsbCbiResetDevice() turns its time-out into milliseconds twice, and so gives up on the reset after 1 ms. The retry
// that came with edk2 1a261da766 then takes the reset's completion interrupt for its own.
const staleInterrupt = {
  ref: 'UsbCbiResetDevice() waits 1 ms',
  match: /Over cbi, a read that always fails gave EFI_SUCCESS/,
};
const failsForGood = orFreedByReset(staleInterrupt);
resettingScenario(
  'a failed command is followed by REQUEST SENSE, and tried again',
  failsForGood,
  async rig => {
    const {device, data, read, transfers} = await bootWithData(rig, {transport: transportOf(rig)});
    device.fault({when: {command: READ}, action: 'sense', sense: 'becoming-ready', times: 2});
    assert.deepEqual((await read()).buffer, data);
    const commands = transfers().flatMap(
      each => /^(READ\(10\)|REQUEST SENSE)(?! data)/.exec(each)?.[0] ?? [],
    );
    assert.deepEqual(commands, [READ, 'REQUEST SENSE', READ, 'REQUEST SENSE', READ]);

    device.fault({when: {command: READ}, action: 'sense', sense: 'hardware-error', times: 'always'});
    const {status} = await read();
    assert.equal(
      status,
      'EFI_DEVICE_ERROR',
      `Over ${transportOf(rig)}, a read that always fails gave ${status}`,
    );
  },
);

// It does not get as far as NULL if the device takes longer than its time-out of 1 ms.
const failsInReset = {
  ref: `${nullInCbReset.ref}, or ${staleInterrupt.ref}`,
  match: new RegExp(`${nullInCbReset.match.source}|Reset\\(\\) gave EFI_DEVICE_ERROR`),
};
scenario(
  'a CB device, which has no interrupt endpoint, can be reset',
  {tags, nullGuard: true, knownIssue: failsInReset},
  async rig => {
    const {blockIo, data, read} = await bootWithData(rig, {transport: 'cb'});
    const {status} = await blockIo.reset({extendedVerification: false});
    assert.equal(status, 'EFI_SUCCESS', `Reset() gave ${status}`);
    assert.deepEqual((await read()).buffer, data);
  },
);

scenario('a read succeeds after one medium error', {tags}, async rig => {
  const {device, data, read} = await bootWithData(rig);
  const fault = device.fault({when: {command: READ}, action: 'sense', sense: 'medium-error'});
  assert.deepEqual((await read()).buffer, data);
  assert.equal(fault.count, 1);
});

const noRetry = orFreedByReset({ref: 'edk2 1a261da766', match: /The read gave EFI_DEVICE_ERROR/});
scenario(
  'a read succeeds after medium errors that last until a reset',
  {tags, knownIssue: noRetry},
  async rig => {
    const {device, data, read} = await bootWithData(rig);
    device.fault({when: {command: READ}, action: 'sense', sense: 'medium-error', until: 'reset'});
    const {status, buffer} = await read();
    await device.expectTransfer({name: 'Bulk-Only Mass Storage Reset'});
    assert.equal(status, 'EFI_SUCCESS', `The read gave ${status}`);
    assert.deepEqual(buffer, data);
  },
);
