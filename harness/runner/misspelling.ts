// Scenario files run without the type checker, so a misspelt member shows as a TypeError. This finds what was meant.
import {similarNames} from '../input/validate.ts';
import * as protocols from '../uefi/protocols/index.ts';

/** How far below `vm` and the other roots the API goes, as in `vm.uefi.bootServices`. */
const deepest = 2;
const mostOffered = 3;

function membersOf(object: object): string[] {
  const prototype: object | null = Object.getPrototypeOf(object);
  if (prototype === null) return object === Object.prototype ? [] : Object.keys(object);
  return [...Object.getOwnPropertyNames(object), ...membersOf(prototype)].filter(
    name => name !== 'constructor',
  );
}

/** Each object of the API, with the name by which a scenario most likely reaches it. */
function reachable(name: string, object: unknown, depth: number): [string, object][] {
  if (typeof object !== 'object' || object === null || Array.isArray(object) || ArrayBuffer.isView(object))
    return [];
  const memberAt = (key: string): unknown => {
    try {
      return Reflect.get(object, key);
    } catch {
      // Such as vm.uefi on a machine without the probe.
      return undefined;
    }
  };
  const below =
    depth < deepest ? Object.keys(object).flatMap(key => reachable(key, memberAt(key), depth + 1)) : [];
  return [[name, object], ...below];
}

/** The member that does not exist, and the name of what was to have it. */
function missingMember({message}: TypeError, sourceLine: string): {owner: string; name: string} | undefined {
  const [, next] = /^Cannot read properties of undefined \(reading '(\w+)'\)/.exec(message) ?? [];
  const found =
    next === undefined
      ? /(\w*)\S*?\.(\w+) is not a function/.exec(message.replace(/^.*\.(?=\w+\.\w+ is)/, ''))
      : new RegExp(`(\\w*)\\)?\\.(\\w+)!?\\.${next}\\b`).exec(sourceLine);
  return found ? {owner: found[1] ?? '', name: found[2] ?? ''} : undefined;
}

/** A sentence with the real names that are nearest, if any is near. `roots` are the objects that the scenario has. */
export function offerRealNames(
  error: TypeError,
  sourceLine: string,
  roots: [string, unknown][],
): string | undefined {
  const missing = missingMember(error, sourceLine);
  if (missing === undefined) return undefined;
  const objects = roots.flatMap(([name, root]) => reachable(name, root, 0));
  const owners = objects.filter(([name]) => name === missing.owner);
  // A variable of the scenario's own may hold any of these objects, or an instance of a protocol.
  const names =
    owners.length > 0
      ? owners.flatMap(([, object]) => membersOf(object))
      : [
          ...objects.flatMap(([, object]) => membersOf(object)),
          ...Object.values(protocols).flatMap(protocol => protocol.layout.members.map(({name}) => name)),
        ];
  // The name is right, and the fault lies elsewhere.
  if (names.includes(missing.name)) return undefined;
  const offered = similarNames(missing.name, [...new Set(names)]).slice(0, mostOffered);
  return offered.length === 0 ? undefined : `Did you mean ${offered.map(name => `"${name}"`).join(' or ')}?`;
}
