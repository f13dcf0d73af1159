// Reads what the file holds beside this script.
import type {Detail, Overview} from './model.ts';

const content = (id: string): string => document.getElementById(id)?.textContent ?? '';

export function readOverview(): Overview {
  return JSON.parse(content('overview'));
}

export function readDetail(index: number): Promise<Detail> {
  const bytes = Uint8Array.from(atob(content(`detail-${index}`)), character => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream('deflate'))).json();
}

export function mediaUrl(type: 'image/png' | 'audio/wav', index: number): string {
  return `data:${type};base64,${content(`media-${index}`)}`;
}
