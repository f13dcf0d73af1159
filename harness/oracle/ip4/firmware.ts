// Makes the steps `Ip4.*` and `Ip4Config2.*` on the firmware.
import {FirmwareFailure} from '../../base/errors.ts';
import {Ip4} from '../../uefi/protocols/ip4.ts';
import {decodeData, encodeData} from '../../uefi/protocols/ip4-config2.ts';
import type {Values} from '../model/model.ts';
import {Children} from '../stack/children.ts';
import type {Part, PartBench} from '../stack/part.ts';
import {checkCall, type DataInput, type TokenInput} from './inputs.ts';
import {Tokens} from './tokens.ts';

async function openConfig2({uefi, handle, events, signal}: PartBench): Promise<Part['call']> {
  const config2 = await uefi.on(handle, 'Ip4Config2');
  if (config2 === undefined) throw new FirmwareFailure("The NIC's handle has no Ip4Config2.");
  const listeners = new Map<string, number>();
  return async (name, {data = null, dataSize, event, ...rest}: DataInput) => {
    const dataType = rest.dataType as Parameters<typeof encodeData>[0];
    if (name === 'setData')
      return config2.setData({
        dataType,
        dataSize: dataSize ?? undefined,
        data: data === null ? null : encodeData(dataType, data),
      });
    if (name === 'getData') {
      const result = await config2.getData({dataType, dataSize});
      return {
        ...result,
        data: result.status === 'EFI_SUCCESS' ? await decodeData(dataType, result.data) : null,
      };
    }
    if (event && !listeners.has(event)) listeners.set(event, await events.create(() => signal(event)));
    return config2[name as 'registerDataNotify']({dataType, event: listeners.get(event ?? '') ?? null});
  };
}

/** `poll` takes in a frame without the help of an IP4 child. */
export async function openIp4(bench: PartBench, poll: () => Promise<void>): Promise<Part> {
  const {uefi, handle} = bench;
  const children = await Children.open(uefi, handle, 'Ip4ServiceBinding', 'Ip4');
  const callConfig2 = await openConfig2(bench);
  const tokens = new Tokens(bench);

  async function callIp4(name: string, {child = 'a', ...input}: TokenInput): Promise<Values> {
    if (name === 'destroyChild') return children.destroy(child);
    if (child === null) return children.callWithoutThis(Ip4, name);
    const ip4 = await children.get(child);
    if (name === 'transmit' || name === 'receive')
      return tokens.submit(`Ip4.${name}`, child, input, token => ip4[name]({token}));
    if (name === 'cancel')
      return ip4.cancel({token: input.token ? await tokens.find(child, input.token) : null});
    if (name === 'getModeData') return ip4.getModeData({mnpConfigData: null, snpModeData: null});
    if (name === 'groups') return ip4.groups({joinFlag: false, ...input});
    return ip4[name as 'configure' | 'routes' | 'poll'](input as never);
  }

  return {
    async call(fullName, values) {
      checkCall(fullName, values);
      const {frame, ...input} = values;
      await tokens.recycle();
      const [protocol, name = ''] = fullName.split('.');
      if (typeof frame === 'string') await bench.deliver(Buffer.from(frame, 'hex'));
      const outputs = await (protocol === 'Ip4' ? callIp4 : callConfig2)(name, input);
      // A Poll() that was refused must not leave its frame to a later step.
      if (frame !== undefined && outputs.status !== 'EFI_SUCCESS') await poll();
      return outputs;
    },
    async close() {
      await tokens.recycle();
      await children.destroyAll();
      await tokens.free();
    },
  };
}
