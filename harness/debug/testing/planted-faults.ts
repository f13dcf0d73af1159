// What tests need to know of planted-faults.c.

import {readFileSync} from 'node:fs';
import {testSource} from '../../../ci/guest/compile.ts';
import {efi} from '../../index.ts';

export const source = testSource('planted-faults.c');
export const faults = {
  NULL_POINTER: 0,
  NULL_FUNCTION: 1,
  ENDLESS_LOOP: 2,
  ENDLESS_STALL: 3,
  ASSERTION: 4,
  HALT: 5,
  IN_TIMER: 6,
};

export const Faults = efi.protocol({
  name: 'Faults',
  guid: '33333333-3333-3333-4444-444444444444',
  members: {commit: efi.func({fault: efi.enumeration(faults)})},
});

export function lineOf(mark: string): number {
  const lines = readFileSync(source, 'utf8').split('\n');
  return lines.findIndex(line => line.includes(`/* planted: ${mark} */`)) + 1;
}

/** A pattern for the line of a trace that names the marked line of the source. */
export function at(name: string, mark: string, image = 'Planted'): string {
  return `${image}\\+0x\\w+ +${name} at \\S*planted-faults\\.c:${lineOf(mark)}\\b`;
}
