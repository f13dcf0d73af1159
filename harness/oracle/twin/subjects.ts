// The layers that the twin can hold against a model.
import {snpSubject} from '../snp/firmware.ts';
import {ip4Subject} from '../stack/index.ts';
import type {Subject} from './subject.ts';

export const subjects: Record<string, Subject> = {snp: snpSubject, ip4: ip4Subject};
