// A form is one way to write a node, `Name(a,b)`, tied to the node's layout (UEFI 2.10, "Device Node Table").

import {struct} from '../../../images/struct.ts';
import {InputError} from '../../base/errors.ts';
import {
  type Encoding,
  encode,
  fromHex,
  guid,
  readString,
  stringBytes,
  type TextField,
  toHex,
} from './fields.ts';

/** UEFI 2.10, 10.3.1. */
export const nodeType = {hardware: 1, acpi: 2, messaging: 3, media: 4, bbs: 5, end: 0x7f} as const;

export interface PathNode {
  type: number;
  subtype: number;
  /** What follows the header. */
  data: Buffer;
}

export type Values = Record<string, string | undefined>;

/** The part of a node, after its fixed fields, whose length varies. */
export interface Tail {
  /** Undefined if the bytes are not such a tail. A trailing argument with no value is left out of the text. */
  read(bytes: Buffer): Values | undefined;
  /** `parse` runs a parser on the argument of that name. */
  write(parse: (name: string, parser: (text: string) => Buffer) => Buffer): Buffer;
  /** The last argument takes the rest of the text, commas and all. */
  greedy?: boolean;
}

export interface Form {
  name: string;
  type: number;
  subtype: number;
  /** In the order of the bytes. A field that is neither an argument nor fixed is written as zero. */
  fields: Record<string, TextField>;
  tail?: Tail;
  /** In the order of the text. Left out, they are the fields. */
  args?: string[];
  /** The values that the name stands for, as they print. */
  fixed?: Values;
  /** Of the optional arguments. */
  defaults?: Values;
  /** Whether a node with this layout prints in this form. */
  when?(values: Values): boolean;
  /** Turns the arguments of a display-only form into the full ones. */
  expand?(args: string[]): string[];
}

/** Declares the forms of one node type. */
export function formsOf(
  type: number,
): (name: string, subtype: number, fields: Form['fields'], rest?: Partial<Form>) => Form {
  return (name, subtype, fields, rest) => ({name, type, subtype, fields, ...rest});
}

export function argumentsOf(form: Form): string[] {
  return form.args ?? Object.keys(form.fields);
}

/** Undefined if the form is not the one for this node. */
export function printForm(form: Form, {type, subtype, data}: PathNode): string | undefined {
  if (form.type !== type || form.subtype !== subtype) return undefined;
  const layout = struct<Record<string, string>>(form.fields);
  if (form.tail ? data.length < layout.size : data.length !== layout.size) return undefined;
  const tail = form.tail ? form.tail.read(data.subarray(layout.size)) : {};
  if (!tail) return undefined;
  const values = {...layout.read(data, 0), ...tail};
  if (Object.entries(form.fixed ?? {}).some(([name, value]) => values[name] !== value)) return undefined;
  if (form.when && !form.when(values)) return undefined;
  const args = argumentsOf(form).flatMap(name => values[name] ?? []);
  return `${form.name}(${args.join(',')})`;
}

/** `text` is what stands between the parentheses. */
export function parseForm(form: Form, text: string): PathNode {
  const given = text === '' ? [] : text.split(',');
  const rest = [...(form.expand?.(given) ?? given)];
  const names = argumentsOf(form);
  const values: Values = {...form.fixed};
  for (const name of names) {
    const greedy = form.tail?.greedy && name === names.at(-1);
    const parts = rest.splice(0, greedy ? rest.length : (form.fields[name]?.width ?? 1));
    // Blanks count in a string. Tails trim for themselves.
    const isString = !form.fields[name] || form.fields[name].isString;
    values[name] =
      parts.map(part => (isString ? part : part.trim())).join(',') || form.defaults?.[name] || '';
  }
  if (rest.length > 0) throw new InputError('there are too many arguments');

  const parse = <Result>(name: string, parser: (text: string) => Result): Result => {
    try {
      return parser(values[name] ?? '');
    } catch (error) {
      throw error instanceof InputError ? new InputError(`${name} ${error.message}`) : error;
    }
  };
  const layout = struct<Record<string, string>>(form.fields);
  const data = Buffer.alloc(layout.size);
  for (const name of Object.keys(form.fields)) {
    if (name in values) parse(name, value => layout.write(data, 0, {[name]: value}));
  }
  const tail = form.tail ? [form.tail.write(parse)] : [];
  return {type: form.type, subtype: form.subtype, data: Buffer.concat([data, ...tail])};
}

/** A string that fills the rest of the node. With `terminated`, a NUL is written after it. */
export function stringTail(name: string, encoding: Encoding, {terminated}: {terminated: boolean}): Tail {
  return {
    read: bytes =>
      encoding === 'utf16le' && bytes.length % 2 ? undefined : {[name]: readString(bytes, encoding)},
    write: parse => parse(name, text => stringBytes(terminated ? `${text}\0` : text, encoding)),
  };
}

/** Any number of items of one size. */
export function listTail(name: string, item: TextField): Tail {
  return {
    greedy: true,
    read(bytes) {
      if (bytes.length % item.size) return undefined;
      const items = Array.from({length: bytes.length / item.size}, (_, at) =>
        item.read(bytes, at * item.size),
      );
      return {[name]: items.join(',') || undefined};
    },
    write: parse =>
      parse(name, text => Buffer.concat(text ? text.split(',').map(each => encode(item, each.trim())) : [])),
  };
}

export const dataTail: Tail = {
  read: bytes => ({Data: toHex(bytes) || undefined}),
  write: parse => parse('Data', text => fromHex(text.trim())),
};

export function vendorForm(name: string, type: number, subtype: number): Form {
  return {name, type, subtype, fields: {Guid: guid}, tail: dataTail, args: ['Guid', 'Data']};
}
