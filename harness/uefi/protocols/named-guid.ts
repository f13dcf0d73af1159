import {InputError} from '../../base/errors.ts';
import {didYouMean} from '../../input/validate.ts';
import {GUID, guidPattern} from '../abi/scalars.ts';
import {converted, type Type} from '../abi/type.ts';

/** A GUID by its name, or as text if it has none. */
export function namedGuid(guids: Record<string, string>): Type<string> {
  const names = Object.keys(guids);
  return converted(
    GUID,
    guid => names.find(name => guids[name] === guid) ?? guid,
    name => {
      const guid = names.includes(name) ? guids[name] : name;
      if (guid !== undefined && guidPattern.test(guid)) return guid;
      throw new InputError(`unknown value "${name}"${didYouMean(String(name), names)} Or give a GUID`);
    },
  );
}
