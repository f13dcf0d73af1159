// A comparison of policies, as text.
import type {Cure, PolicyComparison} from './compare-policies.ts';
import type {Cause} from './differences.ts';

function describeCause(cause: Cause): string {
  switch (cause.kind) {
    case 'parent-not-connected':
      return `its parent ${cause.parent} was never connected`;
    case 'driver-not-asked':
      return `${cause.drivers.join(' and ')} supports it and is loaded, but was never asked`;
    case 'driver-not-loaded':
      return `${cause.drivers.join(' and ')} is not loaded`;
    case 'unknown':
      return 'none was found; no loaded driver that is missing here accepts the device';
  }
}

function describeCure({kind, devicePaths, remaining}: Cure): string[] {
  const what =
    kind === 'connect'
      ? [
          'Call ConnectController(), recursively, from the platform or from a driver that connects itself, on:',
          ...devicePaths.map(path => `    ${path}`),
        ]
      : ['Load the drivers from Driver#### options with LOAD_OPTION_FORCE_RECONNECT.'];
  const outcome =
    remaining.length === 0
      ? ['  Tried: nothing is missing then.']
      : ['  Tried: these still lack something:', ...remaining.map(path => `    ${path}`)];
  return [`- ${what[0]}`, ...what.slice(1), ...outcome];
}

export function describeComparison({policies, drivers}: PolicyComparison): string {
  const lines: string[] = [];
  for (const {policy, differences} of policies) {
    lines.push(
      differences.length === 0
        ? `${policy} lacks nothing that connect-all has.`
        : `What connect-all has and ${policy} lacks:`,
      '',
    );
    for (const {devicePath, name, protocols, drivers, cause} of differences) {
      lines.push(`${devicePath}${name === undefined ? '' : `  (${name})`}`);
      if (protocols.length > 0) lines.push(`  protocols  ${protocols.join(', ')}`);
      if (drivers.length > 0) lines.push(`  drivers    ${drivers.join(', ')}`);
      lines.push(`  cause      ${describeCause(cause)}`, '');
    }
  }
  for (const {file, startedUnder} of drivers) {
    const missing = ['connect-all', ...policies.map(({policy}) => policy)].filter(
      policy => !startedUnder.some(each => each === policy),
    );
    if (startedUnder.length === 0) lines.push(`${file} starts on no controller under any policy.`, '');
    else
      lines.push(
        `${file} starts under ${startedUnder.join(' and ')}${missing.length === 0 ? '' : `, but not under ${missing.join(' or ')}`}.`,
        '',
      );
  }
  for (const {policy, cures} of policies)
    if (cures.length > 0) lines.push(`Cures under ${policy}:`, ...cures.flatMap(describeCure), '');
  return lines.join('\n');
}
