// The protocols that a scenario can ask for by name.
export {BlockIo} from './block-io.ts';
export {DriverBinding} from './driver-binding.ts';
export {SimpleTextInput} from './simple-text-input.ts';
