import {button, h, svg} from './dom.ts';
import {mediaUrl} from './embedded.ts';
import {duration, number} from './format.ts';
import type {Run, Sound} from './model.ts';
import {timeAxis} from './time-axis.ts';

const fullScale = 32_768;

export function picture({name, index}: Run['pictures'][number]): HTMLElement {
  const toggle = (): void => zoom.setAttribute('aria-pressed', String(figure.classList.toggle('whole')));
  const image = h('img', {src: mediaUrl('image/png', index), alt: name});
  const zoom = button({title: 'Show at full size', 'aria-pressed': 'false'}, toggle, image);
  const figure = h('figure', {}, zoom, h('figcaption', {}, name));
  return figure;
}

export function sound({name, sampleRate, seconds, channels, index}: Sound): HTMLElement {
  if (seconds === 0) return h('figure', {}, h('figcaption', {}, `${name}: nothing was played`));
  const peak = Math.max(0, ...channels.flat().map(Math.abs));
  const level = peak === 0 ? 'silent' : `peak ${(20 * Math.log10(peak / fullScale)).toFixed(1)} dBFS`;
  const caption = `${name}: ${duration(seconds * 1000)}, ${number(sampleRate)} Hz, ${level}`;
  const outlines = channels.flatMap((extremes, at) => {
    const label = (channels.length === 2 && ['Left', 'Right'][at]) || `Channel ${at + 1}`;
    return [h('small', {}, label), outline(extremes, label)];
  });
  const player =
    index !== undefined && h('audio', {controls: '', src: mediaUrl('audio/wav', index), 'aria-label': name});
  return h(
    'figure',
    {class: 'sound'},
    h('figcaption', {}, caption),
    ...outlines,
    timeAxis(seconds * 1000),
    player,
  );
}

function outline(extremes: number[], label: string): SVGElement {
  const points = (parity: number): string[] =>
    extremes.filter((_, at) => at % 2 === parity).map((sample, slice) => `${slice},${-sample}`);
  const viewBox = `0 ${-fullScale} ${Math.max(1, extremes.length / 2 - 1)} ${2 * fullScale}`;
  return svg(
    'svg',
    {viewBox, preserveAspectRatio: 'none', role: 'img', 'aria-label': label},
    svg('polygon', {points: [...points(1), ...points(0).reverse()].join(' ')}),
  );
}
