// Generated nodes and paths, as bytes.

import fc from 'fast-check';
import {struct} from '../../../../images/struct.ts';
import {nodeHeader} from '../device-path.ts';
import type {Form} from '../form.ts';
import {forms} from '../node-text.ts';

export function node(type: number, subtype: number, data: Uint8Array = Buffer.alloc(0)): Buffer {
  return Buffer.concat([nodeHeader.encode({type, subtype, length: nodeHeader.size + data.length}), data]);
}

export const path = (...nodes: Buffer[]): Buffer => Buffer.concat([...nodes, node(0x7f, 0xff)]);
export const endInstance = node(0x7f, 1);

// Keywords stand for small values, which uniform bytes would hardly ever hit.
const bytes = (size: number): fc.Arbitrary<Buffer> =>
  fc
    .oneof(
      fc.uint8Array({minLength: size, maxLength: size}),
      fc.nat(6).map(value => Uint8Array.from({length: size}, (_, at) => (at === 0 ? value : 0))),
      fc.nat(2).map(value => new Uint8Array(size).fill(value)),
    )
    .map(each => Buffer.from(each));

// The text form has no escapes, so a string with a separator in it cannot come back.
const word = fc.stringMatching(/^[\w.: é-]{0,12}$/);
const data = fc.uint8Array({maxLength: 9}).map(each => Buffer.from(each));
const list = (item: fc.Arbitrary<unknown>): fc.Arbitrary<string> =>
  fc.array(item, {minLength: 1, maxLength: 3}).map(String);

function nodesOf(form: Form): fc.Arbitrary<Buffer> {
  const fields = Object.entries(form.fields).map(([name, {size}]) =>
    name === 'SSID' ? word.map(ssid => Buffer.from(ssid.padEnd(size, '\0'), 'latin1')) : bytes(size),
  );
  const texts = fc.record({
    Data: data.map(each => each.toString('hex')),
    More: fc.oneof(fc.constant(''), list(fc.nat())),
    Servers: list(form.fixed?.IsIPv6 === 'yes' ? fc.ipV6() : fc.ipV4()),
  });
  return fc.tuple(fc.tuple(...fields), texts, fc.infiniteStream(word)).map(([parts, given, words]) => {
    const head = Buffer.concat(parts);
    struct<Record<string, string>>(form.fields).write(head, 0, form.fixed ?? {});
    const values: Record<string, string | undefined> = {...given, ...form.fixed};
    const tail = form.tail?.write((name, parser) => parser(values[name] ?? words.next().value));
    return node(form.type, form.subtype, Buffer.concat(tail ? [head, tail] : [head]));
  });
}

/** Well-formed nodes: of each form, file paths, and those that have only a generic form. */
export const nodeKinds: fc.Arbitrary<Buffer>[] = [
  ...forms.map(nodesOf),
  fc.stringMatching(/^\\[\w.\\ é語-]{0,20}$/).map(name => node(4, 4, Buffer.from(`${name}\0`, 'utf16le'))),
  fc.tuple(fc.nat(7), fc.integer({min: 0x40, max: 0xff}), data).map(parts => node(...parts)),
];

/** One to three instances. */
export function pathsOf(nodes: fc.Arbitrary<Buffer>): fc.Arbitrary<Buffer> {
  return fc
    .array(fc.array(nodes, {minLength: 1, maxLength: 4}), {minLength: 1, maxLength: 3})
    .map(instances => path(...instances.flatMap(each => [endInstance, ...each]).slice(1)));
}
