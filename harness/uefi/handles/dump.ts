// The handle database as text.
import {printable} from '../../../reports/printable.ts';
import type {HandleInfo} from '../handles.ts';
import {show} from '../show.ts';

function describe(info: HandleInfo, indent: string): string[] {
  const {handle, devicePath, imageName, driverName, controllerName, protocols, drivers, parents} = info;
  const names = [driverName === imageName ? undefined : driverName, controllerName].flatMap(name =>
    name ? `"${name.trim()}"` : [],
  );
  const details = [
    `protocols: ${protocols.join(', ')}`,
    ...drivers.map(driver => `driver: ${driver.name.trim()} (${driver.protocols.join(', ')})`),
    ...(parents.length > 1
      ? [
          `also a child of: ${parents
            .slice(1)
            .map(parent => show(parent))
            .join(', ')}`,
        ]
      : []),
  ];
  return [
    indent + [`[${show(handle)}]`, imageName, devicePath, ...names].filter(Boolean).join(' '),
    ...details.map(line => `${indent}  ${line}`),
  ];
}

/** Each handle comes once; one with several parents stands under the first. */
export function dump(handles: readonly HandleInfo[]): string {
  const left = new Set(handles);
  const tree = (info: HandleInfo, indent = '  '): string[] => {
    if (!left.delete(info)) return [];
    const children = handles.filter(({parent}) => parent === info.handle);
    return [...describe(info, indent), ...children.flatMap(child => tree(child, `${indent}    `))];
  };
  const section = (title: string, belongs: (info: HandleInfo) => boolean): string =>
    [title, ...handles.filter(belongs).flatMap(info => tree(info))]
      .map(line => `${printable(line).replaceAll('\n', '\\n')}\n`)
      .join('');
  const isCode = ({imageName, driverName}: HandleInfo): boolean => (imageName ?? driverName) !== undefined;
  return [
    section(
      'Devices',
      info =>
        !isCode(info) && info.parent === undefined && (info.devicePath !== '' || info.children.length > 0),
    ),
    section('Images and drivers', isCode),
    section('Other handles', () => true),
  ].join('\n');
}
