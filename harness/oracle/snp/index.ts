export {snpSubject} from './firmware.ts';
export {snpModel} from './model.ts';
export {quirks} from './quirks.ts';
export {statuses} from './statuses.ts';
export {opening, steps} from './steps.ts';
