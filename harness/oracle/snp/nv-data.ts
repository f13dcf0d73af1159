// NvData() (UEFI 2.10, 24.1.11).
import {Allowed, type Turn, type Values} from '../model/model.ts';
import {lacking, refusal, type SnpState} from './state.ts';

export function nvData(state: SnpState, turn: Turn, input: Values): Values {
  const {nvRamSize, nvRamAccessSize} = state.abilities;
  const given = Buffer.from(String(input.buffer ?? ''), 'hex');
  const offset = Number(input.offset ?? 0);
  const size = Number(input.bufferSize ?? given.length);
  const isInvalid =
    input.buffer === null ||
    offset >= nvRamSize ||
    offset + size > nvRamSize ||
    [offset, size].some(value => value % nvRamAccessSize !== 0);
  const status =
    lacking(state, turn, 'NvData()') ?? refusal(state, turn, isInvalid && 'EFI_INVALID_PARAMETER');
  if (status) return {status};
  if (!input.readWrite) {
    for (const [index, byte] of Buffer.concat([given], size).entries()) state.nvRam[offset + index] = byte;
    return {status: 'EFI_SUCCESS'};
  }
  // What has not been written can be anything.
  const written = Array.from({length: size}, (_, index) => state.nvRam[offset + index]);
  const pattern = written.map(byte => byte?.toString(16).padStart(2, '0') ?? '..').join('');
  const accepts = (actual: unknown): boolean => new RegExp(`^${pattern}$`).test(String(actual));
  return {status: 'EFI_SUCCESS', buffer: new Allowed(pattern.replaceAll('.', '0'), pattern, accepts)};
}
