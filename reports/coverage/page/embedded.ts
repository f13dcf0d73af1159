// Reads what the file holds beside this script.
import type {FileDetail, Overview} from './model.ts';

const bytesOf = (base64: string) => Uint8Array.from(atob(base64), character => character.charCodeAt(0));

function unpacked(id: string): Response {
  const blob = new Blob([bytesOf(document.getElementById(id)?.textContent ?? '')]);
  return new Response(blob.stream().pipeThrough(new DecompressionStream('deflate')));
}

export const readOverview = (): Promise<Overview> => unpacked('overview').json();

export const readFileDetail = (index: number): Promise<FileDetail> => unpacked(`file-${index}`).json();

/** The ids in one of the overview's `caseSets`. */
export function casesIn({cases, caseSets}: Overview, caseSet: number): string[] {
  const bytes = bytesOf(caseSets[caseSet] ?? '');
  return cases.filter((_, index) => (bytes[index >> 3] ?? 0) & (1 << (index & 7)));
}
