// A protocol's GUID, by its name where it has one.
import {InputError} from '../../base/errors.ts';
import {didYouMean} from '../../input/validate.ts';
import {guidPattern} from '../abi/scalars.ts';
import {converted, type Type} from '../abi/type.ts';
import {GUID, pointer} from '../efi.ts';
import {protocolNames} from '../protocol-names.ts';

/** A name such as `BlockIo`, a GUID as text, or a declaration. */
export type ProtocolId = string | {readonly guid: string};

const guids = new Map([...protocolNames].map(([guid, name]) => [name, guid]));

export function guidOf(id: ProtocolId): string {
  const text = typeof id === 'string' ? id : String(id?.guid);
  const guid = guidPattern.test(text) ? text.toLowerCase() : guids.get(text);
  if (guid !== undefined) return guid;
  throw new InputError(`unknown protocol "${text}"${didYouMean(text, [...guids.keys()])} Or give its GUID`);
}

const named: Type<string, ProtocolId> = converted(GUID, guid => protocolNames.get(guid) ?? guid, guidOf);

/** `EFI_GUID *Protocol`. */
export const PROTOCOL = pointer(named);
