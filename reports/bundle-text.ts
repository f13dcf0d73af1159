// What a bundle holds, for whoever has to decide whether to send it or to trust it.
import {formatSize} from '../images/size.ts';
import {bundleRoot, type Manifest, mirrorName} from './bundle-manifest.ts';
import {type Bundle, isCode} from './bundle-reader.ts';
import {printable} from './printable.ts';

const mostShownLines = 300;

/** No line break either, so that a manifest cannot forge a line of ours. */
export function oneLine(text: string): string {
  return printable(text).replaceAll('\n', '\\n');
}

export function describeBundle({cases, arch, firmware, files, changed}: Manifest): string {
  const isLog = ({name}: {name: string}): boolean => name.startsWith('results/') && !isCode(name);
  const lines = [
    'Cases:',
    ...cases.map(({id, status}) => `  ${id} (${status})`),
    'Files:',
    ...files
      .filter(file => !isLog(file))
      .map(({name, size}) => {
        const notes = [
          formatSize(size),
          ...(isCode(name) ? ['code'] : []),
          ...(changed.includes(name) ? ['changed after the run'] : []),
        ];
        return `  ${name} (${notes.join(', ')})`;
      }),
    `  results/ (${files.filter(isLog).length} logs, captures and records)`,
    `Firmware: ${firmware.path}${arch === undefined ? '' : ` for ${arch}`}, SHA-256 ${firmware.sha256.slice(0, 16)}, ${firmware.file ? '' : 'not '}in the bundle`,
  ];
  return `${lines.map(oneLine).join('\n')}\n`;
}

/** All of its code, or none: a part would look like the whole. `archive` is a shell word. */
export function describeCode({manifest, code}: Bundle, archive: string): string {
  const names = manifest.files.map(({name}) => name).filter(isCode);
  const lines = names.flatMap(name => [
    '',
    `${oneLine(name)}:`,
    ...printable(code.get(name) ?? '')
      .trimEnd()
      .split('\n')
      .map(line => `  | ${line}`),
  ]);
  if (names.every(name => code.has(name)) && lines.length <= mostShownLines) return `${lines.join('\n')}\n`;
  return `\nIts code is too long to show. "tar -xzf ${archive}" puts it in ${bundleRoot}/${mirrorName}/.\n`;
}
