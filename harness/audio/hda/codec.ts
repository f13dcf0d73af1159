// Finds the way from a converter to an output pin, and sets it up (HD Audio 1.0a, 7.3).
import {FirmwareFailure} from '../../base/errors.ts';

export type Send = (node: number, verb: number) => Promise<number>;

// 7.3.3, each shifted to leave room for its payload.
const verbs = {
  getParameter: 0xf00_00,
  getConnectionListEntry: 0xf02_00,
  getConfigurationDefault: 0xf1c_00,
  setConnectionSelect: 0x701_00,
  setPowerState: 0x705_00,
  setConverterStream: 0x706_00,
  setPinWidgetControl: 0x707_00,
  setConverterFormat: 0x2_0000,
  setAmplifier: 0x3_0000,
};
// 7.3.4.
const parameters = {
  subordinateNodeCount: 0x04,
  functionGroupType: 0x05,
  widgetCapabilities: 0x09,
  pinCapabilities: 0x0c,
  connectionListLength: 0x0e,
  outputAmplifierCapabilities: 0x12,
};
const widgetTypes = ['output', 'input', 'mixer', 'selector', 'pin'] as const;
const AUDIO_FUNCTION_GROUP = 1;
const [OUT_AMP_PRESENT, AMP_PARAM_OVERRIDE] = [1 << 2, 1 << 3];
const PIN_OUTPUT_CAPABLE = 1 << 4;
const PIN_OUT_ENABLE = 1 << 6;
const NO_PHYSICAL_CONNECTION = 1;
const LONG_FORM = 0x80;
const amplifier = {output: 1 << 15, input: 1 << 14, leftAndRight: 3 << 12, mute: 1 << 7};
const D0 = 0;

interface Widget {
  node: number;
  type: (typeof widgetTypes)[number] | undefined;
  capabilities: number;
}

/** `input` is the place of the next widget in this one's connection list. */
type Hop = Widget & {input: number};

export interface OutputPath {
  setFormat(format: number, stream: number): Promise<void>;
  /** `volume` is the part of the amplifier's steps up to 0 dB, from 0 to 1. */
  setAmplifier(volume: number, isMuted: boolean): Promise<void>;
}

export async function openOutputPath(send: Send): Promise<OutputPath> {
  const get = (node: number, name: keyof typeof parameters): Promise<number> =>
    send(node, verbs.getParameter | parameters[name]);

  const children = async (node: number): Promise<number[]> => {
    const answer = await get(node, 'subordinateNodeCount');
    return Array.from({length: answer & 0xff}, (_, index) => ((answer >> 16) & 0xff) + index);
  };

  const widget = async (node: number): Promise<Widget> => {
    const capabilities = await get(node, 'widgetCapabilities');
    return {node, capabilities, type: widgetTypes[(capabilities >> 20) & 0xf]};
  };

  // 7.3.3.3. An entry with its top bit set ends a range that the one before it began.
  const sources = async (node: number): Promise<number[]> => {
    const length = await get(node, 'connectionListLength');
    const bits = length & LONG_FORM ? 16 : 8;
    const [perAnswer, range] = [32 / bits, 1 << (bits - 1)];
    const nodes: number[] = [];
    for (let index = 0; index < (length & ~LONG_FORM); index++) {
      const answer = await send(node, verbs.getConnectionListEntry | (index - (index % perAnswer)));
      const entry = answer >>> (bits * (index % perAnswer));
      const last = entry & (range - 1);
      for (let each = entry & range ? (nodes.at(-1) ?? 0) + 1 : last; each <= last; each++) nodes.push(each);
    }
    return nodes;
  };

  const toConverter = async (from: Widget, seen: Set<number>): Promise<Hop[] | undefined> => {
    if (from.type === 'output') return [{...from, input: 0}];
    for (const [input, node] of (await sources(from.node)).entries()) {
      if (seen.has(node)) continue;
      const next = await widget(node);
      const rest = next.type === 'pin' ? undefined : await toConverter(next, seen.add(node));
      if (rest) return [{...from, input}, ...rest];
    }
    return undefined;
  };

  const isOutputPin = async ({node, type}: Widget): Promise<boolean> =>
    type === 'pin' &&
    ((await get(node, 'pinCapabilities')) & PIN_OUTPUT_CAPABLE) !== 0 &&
    (await send(node, verbs.getConfigurationDefault)) >>> 30 !== NO_PHYSICAL_CONNECTION;

  /** The path runs from the pin to the converter. */
  const open = async (group: number, path: Hop[]): Promise<OutputPath> => {
    const amplifiers: {node: number; unity: number}[] = [];
    for (const {node, type, capabilities, input} of path) {
      await send(node, verbs.setPowerState | D0);
      if (type === 'mixer')
        await send(node, verbs.setAmplifier | amplifier.input | amplifier.leftAndRight | (input << 8));
      else if (type !== 'output') await send(node, verbs.setConnectionSelect | input);
      if (type === 'pin') await send(node, verbs.setPinWidgetControl | PIN_OUT_ENABLE);
      if (!(capabilities & OUT_AMP_PRESENT)) continue;
      const owner = capabilities & AMP_PARAM_OVERRIDE ? node : group;
      amplifiers.unshift({node, unity: (await get(owner, 'outputAmplifierCapabilities')) & 0x7f});
    }
    const converter = (path.at(-1) as Hop).node;
    return {
      async setFormat(format, stream) {
        await send(converter, verbs.setConverterFormat | format);
        await send(converter, verbs.setConverterStream | (stream << 4));
      },
      // The one nearest to the converter has the volume; any others pass it on at 0 dB.
      async setAmplifier(volume, isMuted) {
        const both = amplifier.output | amplifier.leftAndRight | (isMuted ? amplifier.mute : 0);
        for (const [index, {node, unity}] of amplifiers.entries())
          await send(node, verbs.setAmplifier | both | Math.round(index === 0 ? unity * volume : unity));
      },
    };
  };

  for (const group of await children(0)) {
    if (((await get(group, 'functionGroupType')) & 0xff) !== AUDIO_FUNCTION_GROUP) continue;
    await send(group, verbs.setPowerState | D0);
    for (const node of await children(group)) {
      const pin = await widget(node);
      const path = (await isOutputPin(pin)) && (await toConverter(pin, new Set([node])));
      if (path) return open(group, path);
    }
  }
  throw new FirmwareFailure('The HD Audio codec has no path from a converter to an output pin.');
}
