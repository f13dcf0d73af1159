// Device paths (UEFI 2.10, 10.3) to and from their text (10.6), in edk2's spelling.

import {struct, u8, u16} from '../../../images/struct.ts';
import {FirmwareFailure, InputError} from '../../base/errors.ts';
import {nodeType, type PathNode} from './form.ts';
import {nodeFromText, nodeToText} from './node-text.ts';

export const nodeHeader = struct({type: u8, subtype: u8, length: u16});
const maxData = 0xffff - nodeHeader.size;

const endInstance: PathNode = {type: nodeType.end, subtype: 1, data: Buffer.alloc(0)};
const endEntire: PathNode = {...endInstance, subtype: 0xff};

function isKind(node: PathNode, {type, subtype}: PathNode): boolean {
  return node.type === type && node.subtype === subtype;
}

/** The nodes before End Entire, and the length with it. Undefined if the bytes end first. */
function walk(bytes: Buffer): {nodes: PathNode[]; length: number} | undefined {
  const nodes: PathNode[] = [];
  for (let at = 0; at + nodeHeader.size <= bytes.length; ) {
    const {type, subtype, length} = nodeHeader.read(bytes, at);
    if (length < nodeHeader.size) {
      throw new FirmwareFailure(
        `The device path node at offset ${at} (type ${type}, subtype ${subtype}) has length ${length}, ` +
          `less than its own ${nodeHeader.size}-byte header`,
      );
    }
    const node = {type, subtype, data: bytes.subarray(at + nodeHeader.size, at + length)};
    at += length;
    if (at > bytes.length) break;
    if (isKind(node, endEntire)) return {nodes, length: at};
    nodes.push(node);
  }
  return undefined;
}

/** The length up to and including the End Entire node; undefined if `bytes` ends first. */
export function devicePathLength(bytes: Buffer): number | undefined {
  return walk(bytes)?.length;
}

/** What edk2's ConvertDevicePathToText gives with DisplayOnly false and AllowShortcuts true. */
export function devicePathToText(bytes: Buffer): string {
  if (bytes.length === 0) return '';
  const path = walk(bytes);
  if (!path) throw new FirmwareFailure(`The device path has no End Entire node in its ${bytes.length} bytes`);
  let text = '';
  for (const node of path.nodes) {
    // edk2 puts a slash after the comma between instances too.
    text += isKind(node, endInstance) ? ',' : `${text && '/'}${nodeToText(node)}`;
  }
  return text;
}

/** The texts of the nodes, with ',' for the end of an instance. Nothing separates inside parentheses. */
function split(text: string): string[] {
  const parts: string[] = [];
  let start = 0;
  let depth = 0;
  let quoted = false;
  for (let at = 0; at < text.length && depth >= 0; at++) {
    const character = text[at];
    // Only UsbWwid quotes a string; in any other a quotation mark is a character like the rest.
    if (character === '"' && text.startsWith('UsbWwid(', start))
      quoted = !quoted || !text.startsWith('")', at);
    if (quoted) continue;
    if (character === '(') depth++;
    if (character === ')') depth--;
    if (depth !== 0 || (character !== '/' && character !== ',')) continue;
    parts.push(text.slice(start, at), character === ',' ? ',' : '');
    start = at + 1;
  }
  if (depth !== 0) throw refusal(text.slice(start), 'its parentheses do not pair up');
  return [...parts, text.slice(start)].filter(part => part !== '');
}

function refusal(node: string, reason: string): InputError {
  const shown = node.length > 200 ? `${node.slice(0, 200)}...` : node;
  return new InputError(`Bad device path node "${shown}": ${reason}`);
}

function parseNode(text: string): PathNode {
  if (text === ',') return endInstance;
  try {
    if (text.includes('\0')) throw new InputError('it holds a NUL character');
    const node = nodeFromText(text);
    if (node.data.length > maxData) throw new InputError(`a node holds at most ${maxData} bytes`);
    if (isKind(node, endEntire)) throw new InputError('it would end the path; leave it out');
    return node;
  } catch (error) {
    throw error instanceof InputError ? refusal(text, error.message) : error;
  }
}

/** The path with its End Entire node. Display-only forms are taken too, and optional arguments may be left out. */
export function devicePathFromText(text: string): Buffer {
  return encodePath(split(text).map(parseNode));
}

/** Adds the End Entire node. */
function encodePath(nodes: readonly PathNode[]): Buffer {
  return Buffer.concat(
    [...nodes, endEntire].map(({data, ...kind}) =>
      nodeHeader.encode({...kind, length: nodeHeader.size + data.length}, data),
    ),
  );
}

/** A multi-instance path with only the instances whose text `keep` accepts, byte for byte. */
export function filterInstances(bytes: Buffer, keep: (text: string) => boolean): Buffer {
  const instances: PathNode[][] = [[]];
  for (const node of walk(bytes)?.nodes ?? []) {
    if (isKind(node, endInstance)) instances.push([]);
    else instances.at(-1)?.push(node);
  }
  const kept = instances.filter(nodes => keep(nodes.map(nodeToText).join('/')));
  return encodePath(kept.flatMap(each => [...each, endInstance]).slice(0, -1));
}
