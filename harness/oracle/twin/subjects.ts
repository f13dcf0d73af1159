// The layers that the twin can hold against a model.
import type {Subject} from './subject.ts';

export const subjects: Record<string, Subject> = {};
