// Finds where the console says that a program could not be loaded: in the words of BDS, the shell and iPXE.

export type Refusal =
  /** `download` is set for a network option whose driver got a whole file. */
  | {by: 'boot-manager'; devicePath: string; download: boolean; after: string}
  /** `word` is the file as it was typed. */
  | {by: 'shell'; word: string; wanted: 'application' | 'driver'; after: string}
  | {by: 'ipxe'; uri: string; after: string};

const optionFailure = /BdsDxe: failed to load \w+ ".*" from (.*): [A-Z][\w ]+$/gm;
const networkStart = />>Start (?:PXE|HTTP Boot) over/g;
const downloadEnd = /NBP file downloaded successfully|Downloading\.\.\.(?:100%|\d+ Bytes)|File Size: 0 Bytes/;
// The shell gives this status when LoadImage() fails. What a program returns goes only into %lasterror%.
const commandFailure =
  /^(?:Shell|\w+:[^>\n]*)> ("[^"\n]+"|\S+).*\n(?:Image type .*\n|The image is not an application\.\n)*(?:Command|Script) Error Status: .*$/gm;
const loadFailure = /^Image '(.+)' is not (?:an image|a driver)\.$/gm;
const ipxeFailure = /^(\S+?)\.{3,}.* ok\nCould not (?:select|boot): (?:Exec format error|Error 0x7f048).*$/gm;

/** `after` is the text that follows each. */
export function refusalsIn(text: string): Refusal[] {
  const find = (pattern: RegExp): {name: string; index: number; after: string}[] =>
    [...text.matchAll(pattern)].map(({0: whole, 1: name = '', index}) => ({
      name,
      index,
      after: text.slice(index + whole.length),
    }));
  const starts = find(networkStart);
  const hasDownloaded = (end: number): boolean => {
    const attempt = text.slice(starts.findLast(({index}) => index < end)?.index ?? 0, end);
    return downloadEnd.test(attempt) && !attempt.includes('Error: ');
  };
  return [
    ...find(optionFailure).map(
      ({name, index, after}): Refusal => ({
        by: 'boot-manager',
        devicePath: name,
        download: hasDownloaded(index),
        after,
      }),
    ),
    ...find(commandFailure).map(
      ({name, after}): Refusal => ({
        by: 'shell',
        word: name.replaceAll('"', ''),
        wanted: 'application',
        after,
      }),
    ),
    ...find(loadFailure).map(
      ({name, after}): Refusal => ({by: 'shell', word: name, wanted: 'driver', after}),
    ),
    ...find(ipxeFailure).map(({name, after}): Refusal => ({by: 'ipxe', uri: name, after})),
  ];
}
