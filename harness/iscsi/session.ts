// One initiator's session, which has one connection: its login, and then its commands (RFC 7143, 4.2).
import type {Duplex} from 'node:stream';
import {type Command, commandOf, fieldsOf, type Sense, SenseData, titleOf} from '../devices/scsi/commands.ts';
import type {Intent, LogicalUnit} from '../devices/scsi/logical-unit.ts';
import {answerKey, defaultLimits, type Limits, lengthOf} from './negotiation.ts';
import {
  decodeKeys,
  encodeKeys,
  encodePdu,
  FINAL,
  type HeaderFields,
  noTag,
  type Pdu,
  readPdus,
  SenseLength,
  SessionId,
  Tail,
} from './pdu.ts';

export interface IscsiCommand {
  /** Such as `READ(10)`. */
  name: string;
  lun: number;
  /** For a read or a write, its first block. */
  lba: number | undefined;
  /** How many bytes the initiator expects to pass. */
  length: number;
}

export interface IscsiLogin {
  /** What the initiator sent, such as `InitiatorName`. */
  offered: Record<string, string>;
  answered: Record<string, string>;
  outcome: 'pending' | keyof typeof loginStatuses;
}

export interface SessionOptions {
  name: string;
  limits: Limits;
  /** The target's number for the session. */
  handle: number;
  login: IscsiLogin;
  unit(lun: number): LogicalUnit;
  record(command: IscsiCommand): void;
}

/** A write that waits for its data. */
interface Write {
  request: Pdu;
  command: Command;
  receive: NonNullable<Intent['receive']>;
  data: Buffer;
  received: number;
  /** Where the data that was last asked for ends. */
  burstEnd: number;
  bursts: number;
}

// 11.13.5.
const loginStatuses = {
  accepted: 0,
  'needs-authentication': 0x0201,
  'not-found': 0x0203,
  'not-supported': 0x0209,
};
const [TRANSIT, CURRENT_STAGE, NEXT_STAGE, FULL_FEATURE_PHASE] = [0x80, 0x0c, 0x03, 3];
const [OVERFLOW, UNDERFLOW, CHECK_CONDITION, REQUEST_SENSE] = [0x04, 0x02, 0x02, 0x03];
const [PROTOCOL_ERROR, NOT_SUPPORTED] = [0x04, 0x05];
const commandWindow = 16;
const lunMask = 0x3fff;

export class Session {
  readonly #socket: Duplex;
  readonly #options: SessionOptions;
  readonly #writes = new Map<number, Write>();
  #statusNumber = 0;
  #expectedCommand = 0;

  constructor(socket: Duplex, options: SessionOptions) {
    this.#socket = socket;
    this.#options = options;
  }

  /** Ends when the initiator has closed its half. */
  async serve(): Promise<void> {
    for await (const pdu of readPdus(this.#socket.iterator({destroyOnReturn: false}))) {
      if (!this.#socket.writable) continue;
      // So that an answer's PDUs share their segments.
      this.#socket.cork();
      this.#receive(pdu);
      this.#socket.uncork();
    }
    this.#socket.end();
  }

  get #burstLength(): number {
    return lengthOf(this.#options.login.answered.MaxBurstLength, defaultLimits.maxBurstLength);
  }

  #receive(pdu: Pdu): void {
    const {opcode, taskTag, lun} = pdu;
    if (opcode !== 'data-out') this.#expectedCommand = (pdu.number + Number(!pdu.isImmediate)) >>> 0;
    if (this.#options.login.outcome === 'pending') {
      if (opcode === 'login') this.#logIn(pdu);
      else this.#socket.destroy();
    } else if (opcode === 'command') this.#execute(pdu);
    else if (opcode === 'data-out') this.#receiveData(pdu);
    else if (opcode === 'nop-out') {
      if (taskTag !== noTag) this.#answer({opcode: 'nop-in', taskTag, lun, transferTag: noTag}, pdu.data);
    } else if (opcode === 'task-request')
      this.#answer({opcode: 'task-response', taskTag, response: NOT_SUPPORTED});
    else if (opcode === 'logout') {
      this.#answer({opcode: 'logout-response', taskTag});
      this.#socket.end();
    } else this.#reject(pdu, NOT_SUPPORTED);
  }

  #logIn({flags, lun, taskTag, data}: Pdu): void {
    const {login, limits, name, handle} = this.#options;
    const answers = new Map<string, string>(this.#statusNumber === 0 ? [['TargetPortalGroupTag', '1']] : []);
    for (const [key, offer] of decodeKeys(data)) {
      login.offered[key] = offer;
      const answer = answerKey(key, offer, limits);
      if (answer !== undefined) answers.set(key, answer);
    }
    Object.assign(login.answered, Object.fromEntries(answers));
    const isTransit = Boolean(flags & TRANSIT);
    if (login.offered.SessionType === 'Discovery') login.outcome = 'not-supported';
    else if (login.offered.TargetName?.toLowerCase() !== name.toLowerCase()) login.outcome = 'not-found';
    else if (answers.get('AuthMethod') === 'Reject') login.outcome = 'needs-authentication';
    else if (isTransit && (flags & NEXT_STAGE) === FULL_FEATURE_PHASE) login.outcome = 'accepted';

    const status = login.outcome === 'pending' ? 0 : loginStatuses[login.outcome];
    const session = SessionId.encode({
      ...SessionId.read(lun),
      targetPart: login.outcome === 'accepted' ? handle : 0,
    });
    const header = {opcode: 'login-response', lun: session, taskTag} as const;
    if (status === 0) {
      const stages = flags & (isTransit ? TRANSIT | CURRENT_STAGE | NEXT_STAGE : CURRENT_STAGE);
      this.#answer({...header, flags: stages}, encodeKeys(answers));
    } else {
      this.#answer({...header, flags: 0}, undefined, {sequence: status << 16});
      this.#socket.end();
    }
  }

  #execute(request: Pdu): void {
    const {transferTag: expected, taskTag} = request;
    const command = commandOf(request.lun.readUInt16BE() & lunMask, request.tail);
    const name = titleOf(command);
    const lba = /^(READ|WRITE)\(/.test(name) ? fieldsOf(command).lba : undefined;
    this.#options.record({name, lun: command.lun, lba, length: expected});
    const {send, receive, failure} = this.#options.unit(command.lun).execute(command);
    if (receive) {
      const data = Buffer.alloc(Math.min(receive.length, expected));
      const received = request.data.copy(data);
      const write = {request, command, receive, data, received, burstEnd: received, bursts: 0};
      this.#writes.set(taskTag, write);
      this.#continueWrite(write);
    } else {
      const pdus = send ? this.#sendData(taskTag, send.subarray(0, expected)) : 0;
      this.#complete(request, command, send?.length ?? 0, pdus, failure);
    }
  }

  /** Gives the number of PDUs. The last of each burst is marked as final (11.7.1). */
  #sendData(taskTag: number, data: Buffer): number {
    const longest = lengthOf(
      this.#options.login.offered.MaxRecvDataSegmentLength,
      defaultLimits.maxRecvDataSegmentLength,
    );
    const burst = this.#burstLength;
    let sequence = 0;
    for (let offset = 0; offset < data.length; sequence++) {
      const burstEnd = Math.min(data.length, offset - (offset % burst) + burst);
      const end = Math.min(burstEnd, offset + longest);
      const flags = end === burstEnd ? FINAL : 0;
      this.#send({opcode: 'data-in', flags, taskTag, transferTag: noTag}, data.subarray(offset, end), {
        sequence,
        offset,
      });
      offset = end;
    }
    return sequence;
  }

  #receiveData(pdu: Pdu): void {
    const write = this.#writes.get(pdu.taskTag);
    if (
      !write ||
      Tail.read(pdu.tail).offset !== write.received ||
      write.received + pdu.data.length > write.burstEnd
    ) {
      this.#reject(pdu, PROTOCOL_ERROR);
      return;
    }
    write.received += pdu.data.copy(write.data, write.received);
    if (write.received === write.burstEnd) this.#continueWrite(write);
  }

  /** Asks for the next burst, or stores the data if it is all there. */
  #continueWrite(write: Write): void {
    const {request, command, receive, data, received: offset} = write;
    const {taskTag, lun} = request;
    if (offset === data.length) {
      this.#writes.delete(taskTag);
      this.#complete(request, command, receive.length, write.bursts, receive.store(data));
      return;
    }
    const count = Math.min(data.length - offset, this.#burstLength);
    const sequence = write.bursts++;
    write.burstEnd = offset + count;
    this.#send(
      {opcode: 'ready-to-transfer', lun, taskTag, transferTag: sequence, number: this.#statusNumber},
      undefined,
      {sequence, offset, count},
    );
  }

  /** `length` is that of the data which the command itself calls for. */
  #complete(
    {taskTag, transferTag: expected}: Pdu,
    {lun}: Command,
    length: number,
    pdus: number,
    failure: Sense | undefined,
  ): void {
    const residue = length === expected ? 0 : length > expected ? OVERFLOW : UNDERFLOW;
    const header = {opcode: 'response', flags: FINAL | residue, taskTag} as const;
    const tail = {sequence: pdus, count: Math.abs(expected - length)};
    if (!failure) {
      this.#answer(header, undefined, tail);
      return;
    }
    // The sense data go with the status (11.4.7.2), and the unit must then forget them.
    const requestSense = commandOf(lun, Buffer.of(REQUEST_SENSE, 0, 0, 0, SenseData.size));
    const {send: sense = Buffer.alloc(0)} = this.#options.unit(lun).execute(requestSense);
    this.#answer(
      {...header, status: CHECK_CONDITION},
      SenseLength.encode({length: sense.length}, sense),
      tail,
    );
  }

  #reject({header}: Pdu, reason: number): void {
    this.#answer({opcode: 'reject', response: reason, taskTag: noTag}, header);
  }

  /** Sends a PDU that takes a status number. */
  #answer(header: Partial<HeaderFields>, data?: Buffer, tail: Parameters<typeof Tail.encode>[0] = {}): void {
    this.#send({...header, number: this.#statusNumber++ >>> 0}, data, tail);
  }

  #send(
    header: Partial<HeaderFields>,
    data: Buffer | undefined,
    tail: Parameters<typeof Tail.encode>[0],
  ): void {
    const expectedNumber = this.#expectedCommand;
    const lastCommandNumber = (expectedNumber + commandWindow - 1) >>> 0;
    this.#socket.write(
      encodePdu(
        {flags: FINAL, ...header, expectedNumber, tail: Tail.encode({...tail, lastCommandNumber})},
        data,
      ),
    );
  }
}
