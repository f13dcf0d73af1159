// A variable store as text, in the manner of `efibootmgr -v`.
import {type LoadOption, optionName} from './load-option.ts';
import type {Nvram} from './nvram.ts';

const attributeNames = ['NV', 'BS', 'RT', 'HR', 'AW', 'AT'];
const shownBytes = 32;

const oneLine = (text: string): string =>
  text.replace(/[\n\t]/g, character => JSON.stringify(character).slice(1, -1));

function optionLines({name, active, description, devicePath, optionalData, ...flags}: LoadOption): string[] {
  const marks = (['forceReconnect', 'hidden', 'application'] as const).filter(flag => flags[flag]);
  const line = `${name}${active ? '*' : ' '} ${oneLine(description)}\t${oneLine(devicePath)}${marks.length > 0 ? `  [${marks.join(', ')}]` : ''}`;
  return optionalData.length === 0 ? [line] : [line, `      data: ${optionalData.toString('hex')}`];
}

export function listing(nvram: Nvram, withAll: boolean): string {
  const {bootNext, timeout, bootOrder, driverOrder, variables} = nvram;
  const numbers = (list: number[]): string => list.map(number => optionName('', number)).join(',');
  const options = (['Boot', 'Driver', 'SysPrep'] as const).flatMap(kind => nvram.options(kind));
  const malformed = variables.filter(
    ({name}) =>
      /^(Boot|Driver|SysPrep)[\dA-F]{4}$/.test(name) &&
      nvram.get(name) &&
      !options.some(option => option.name === name),
  );
  const lines = [
    ...(bootNext === undefined ? [] : [`BootNext: ${numbers([bootNext])}`]),
    ...(timeout === undefined ? [] : [`Timeout: ${timeout} seconds`]),
    bootOrder.length === 0 ? 'No BootOrder is set' : `BootOrder: ${numbers(bootOrder)}`,
    ...(driverOrder.length === 0 ? [] : [`DriverOrder: ${numbers(driverOrder)}`]),
    ...options.flatMap(optionLines),
    ...malformed.map(({name, data}) => `${name}  (${data.length} bytes that are no load option)`),
  ];
  for (const {vendorGuid, name, attributes, data} of withAll ? variables : []) {
    const flags = attributeNames.filter((_, bit) => attributes & (1 << bit)).join('+');
    lines.push(
      `${vendorGuid} ${oneLine(name)}\t${flags}\t${data.length} bytes\t${data.toString('hex', 0, shownBytes)}${data.length > shownBytes ? '…' : ''}`,
    );
  }
  return `${lines.join('\n')}\n`;
}
