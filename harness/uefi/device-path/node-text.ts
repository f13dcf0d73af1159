// One node to and from its text: a named form, a file path, or a generic form.

import {InputError} from '../../base/errors.ts';
import {nearest} from '../../input/validate.ts';
import {acpiForms} from './acpi.ts';
import {decimal, readString, toHex} from './fields.ts';
import {argumentsOf, dataTail, type Form, nodeType, type PathNode, parseForm, printForm} from './form.ts';
import {hardwareForms} from './hardware.ts';
import {mediaForms} from './media.ts';
import {messagingForms} from './messaging.ts';

/** The first that fits is taken, so a shortcut stands before the form that it shortens. */
export const forms: readonly Form[] = [...hardwareForms, ...acpiForms, ...messagingForms, ...mediaForms];

const filePathSubtype = 4;

const genericNames = new Map<number, string>([
  [nodeType.hardware, 'HardwarePath'],
  [nodeType.acpi, 'AcpiPath'],
  [nodeType.messaging, 'Msg'],
  [nodeType.media, 'MediaPath'],
  [nodeType.bbs, 'BbsPath'],
]);

/** These spell out the header too, so their fields are the type and the subtype. */
const genericForms = [...genericNames, [undefined, 'Path'] as const].map(
  ([type, name]): Form => ({
    name,
    type: 0,
    subtype: 0,
    fields: {Type: decimal(1), Subtype: decimal(1)},
    tail: dataTail,
    ...(type
      ? {args: ['Subtype', 'Data'], fixed: {Type: String(type)}}
      : {args: ['Type', 'Subtype', 'Data']}),
  }),
);

export function nodeToText(node: PathNode): string {
  const {type, subtype, data} = node;
  if (type === nodeType.media && subtype === filePathSubtype && data.length % 2 === 0) {
    const path = readString(data, 'utf16le');
    if (2 * path.length < data.length) return path;
  }
  for (const form of forms) {
    const text = printForm(form, node);
    if (text !== undefined) return text;
  }
  const name = genericNames.get(type);
  const args = [...(name ? [] : [type]), subtype, ...(data.length > 0 ? [toHex(data)] : [])];
  return `${name ?? 'Path'}(${args.join(',')})`;
}

function usage(form: Form): string {
  return `${form.name}(${argumentsOf(form).join(',')})`;
}

function parseAny(form: Form, args: string): PathNode {
  const node = parseForm(form, args);
  if (!genericForms.includes(form)) return node;
  const [type = 0, subtype = 0] = node.data;
  return {type, subtype, data: node.data.subarray(2)};
}

export function nodeFromText(text: string): PathNode {
  const [, name, args = '', after] = /^\s*([\w-]+)\((.*)\)(.*)$/s.exec(text) ?? [];
  const all = [...forms, ...genericForms];
  const named = all.filter(form => form.name === name);
  // edk2 takes any unknown node for a file. A misspelt name is far likelier than a file called Name(...).
  if (name === undefined || (named.length === 0 && after?.trim())) {
    return {type: nodeType.media, subtype: filePathSubtype, data: Buffer.from(`${text}\0`, 'utf16le')};
  }
  if (named.length === 0) {
    const hint = nearest(
      name,
      all.map(form => form.name),
    );
    const [usageHint] = all.filter(form => form.name === hint).map(usage);
    throw new InputError(`there is no node ${name}${usageHint ? `; the nearest is ${usageHint}` : ''}`);
  }
  if (after?.trim() || /^[^()"]*\)/.test(args)) throw new InputError('a "/" must follow the node');
  const reasons: string[] = [];
  for (const form of named) {
    try {
      return parseAny(form, args);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      reasons.push(`${error.message}; the form is ${usage(form)}`);
    }
  }
  throw new InputError(reasons[0]);
}
