// The shell scenarios of suites.ts, on the system's AAVMF.
import type {Row} from './row.ts';
import {shellCases} from './suites.ts';

export const run = (): Promise<Row[]> => shellCases('aarch64');
