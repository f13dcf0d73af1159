// The protocols that a scenario can ask for by name.
export {BlockIo} from './block-io.ts';
export {DevicePathFromText, DevicePathToText} from './device-path-text.ts';
export {DriverBinding} from './driver-binding.ts';
export {SimpleTextInput} from './simple-text-input.ts';
