// The kinds of value that YAML has no type for.

import {existsSync} from 'node:fs';
import {dirname} from 'node:path';
import {z} from 'zod';
import {durationSchema} from '../../base/duration.ts';
import {messageOf} from '../../base/errors.ts';
import type {Pattern} from '../../console/pattern.ts';
import {inputPath} from '../../input/host-files.ts';
import {keys, oneOf} from '../../input/validate.ts';
import {guestProgramPath} from '../../uefi/probe/programs.ts';
import {shown} from '../location.ts';
import {isRecord, type Path, type YamlSource} from './source.ts';

export const yamlDuration = durationSchema.refine(duration => typeof duration === 'string', {
  error: ({input}) => `${input} has no unit; write ${input}s for seconds or ${input}ms for milliseconds`,
});

/** A fault is checked by its device, which would take a bare number for milliseconds. */
export function checkFaultDuration(source: YamlSource, fault: unknown, path: Path): void {
  if (isRecord(fault)) source.check(yamlDuration.optional(), fault.duration, [...path, 'duration']);
}

/** By the time that this is checked, `resolveValues` has compiled each `{regex}`. */
export const yamlPattern = z.custom<Pattern>(
  value => value instanceof RegExp || (typeof value === 'string' && value !== ''),
  {
    error: ({input}) =>
      isRecord(input)
        ? `unknown key "${Object.keys(input)[0]}"; did you mean "regex"?`
        : "expected text or {regex: ...}; put text in 'quotes' if it looks like a number, a list or a comment",
  },
);

export const regexSchema = keys({
  regex: z.string().min(1),
  flags: z
    .string()
    .regex(/^[imsu]*$/, 'expected some of i, m, s and u')
    .optional(),
});
export const fromSchema = keys({from: z.string().min(1)});
export const rigSchema = keys({rig: oneOf(['ipxe', 'chaos-key'])});

/**
 * A copy of the document's value with `{regex}` compiled, `{from}` checked and made absolute,
 * and `{rig}` turned into a `{from}`.
 */
export function resolveValues(source: YamlSource, ipxe: () => string): unknown {
  const visit = (value: unknown, path: Path): unknown => {
    if (Array.isArray(value)) return value.map((item, index) => visit(item, [...path, index]));
    // The keys of "files" are names of files, whatever else they look like.
    const isFileList = path.at(-1) === 'files' && path.at(-2) !== 'files';
    const isContent = path.at(-2) === 'files' && !isFileList;
    if (isContent && ['number', 'boolean'].includes(typeof value)) {
      throw source.refusal(path, "expected text or {from: path}; put it in 'quotes'");
    }
    if (!isRecord(value)) return value;
    if (!isFileList && path.length > 0) {
      if ('rig' in value && isContent) {
        const {rig} = source.check(rigSchema, value, path);
        return {from: rig === 'ipxe' ? ipxe() : guestProgramPath(`${rig}.efi`)};
      }
      if ('from' in value || isContent)
        return {from: existing(source, source.check(fromSchema, value, path).from, [...path, 'from'])};
      // Directly in a step, "regex" is a misplaced key, which the step's own check will name.
      if ('regex' in value && typeof path.at(-1) === 'string') return compile(source, value, path);
    }
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, visit(item, [...path, key])]));
  };
  return visit(source.value, []);
}

/** The absolute path of a file that the document names at `path`. */
export function existing(source: YamlSource, from: string, path: Path): string {
  const file = source.at(path, () => inputPath(dirname(source.file), from));
  if (existsSync(file)) return file;
  throw source.refusal(path, `${shown(file)} does not exist; paths count from the scenario's folder`);
}

function compile(source: YamlSource, value: unknown, path: Path): RegExp {
  const {regex, flags} = source.check(regexSchema, value, path);
  try {
    return new RegExp(regex, flags);
  } catch (error) {
    throw source.refusal(
      [...path, 'regex'],
      `${messageOf(error)}; put a backslash before what is plain text`,
    );
  }
}
