// Finds where the console says that a program could not be loaded: in the words of BDS, the shell and iPXE.

interface Place {
  /** Where the line that refuses begins in the text. */
  index: number;
  /** The text that follows that line. */
  after: string;
}

export type Refusal = Place &
  (
    | {by: 'boot-manager'; devicePath: string; wasDownloaded: boolean}
    // `word` is the file as it was typed.
    | {by: 'shell'; word: string; wanted: 'application' | 'driver'}
    | {by: 'ipxe'; uri: string}
  );

const optionFailure = /BdsDxe: failed to load \w+ ".*" from (.*): [A-Z][\w ]+$/gm;
const networkStart = />>Start (?:PXE|HTTP Boot) over/g;
const downloadEnd = /NBP file downloaded successfully|Downloading\.\.\.(?:100%|\d+ Bytes)|File Size: 0 Bytes/;
// The shell gives this status when LoadImage() fails. What a program returns goes only into %lasterror%.
const commandFailure =
  /^(?:Shell|\w+:[^>\n]*)> ("[^"\n]+"|\S+).*\n(?:Image type .*\n|The image is not an application\.\n)*(?:Command|Script) Error Status: .*$/gm;
const loadFailure = /^Image '(.+)' is not (?:an image|a driver)\.$/gm;
const ipxeFailure = /^(\S+?)\.{3,}.* ok\nCould not (?:select|boot): (?:Exec format error|Error 0x7f048).*$/gm;

export function refusalsIn(text: string): Refusal[] {
  const find = (pattern: RegExp, make: (name: string, place: Place) => Refusal): Refusal[] =>
    [...text.matchAll(pattern)].map(({0: whole, 1: name = '', index}) =>
      make(name, {index: index + whole.lastIndexOf('\n') + 1, after: text.slice(index + whole.length)}),
    );
  const starts = [...text.matchAll(networkStart)];
  const wasDownloadedBy = (end: number): boolean => {
    const attempt = text.slice(starts.findLast(({index}) => index < end)?.index ?? 0, end);
    return downloadEnd.test(attempt) && !attempt.includes('Error: ');
  };
  return [
    ...find(optionFailure, (devicePath, place) => ({
      by: 'boot-manager',
      devicePath,
      wasDownloaded: wasDownloadedBy(place.index),
      ...place,
    })),
    ...find(commandFailure, (word, place) => ({
      by: 'shell',
      word: word.replaceAll('"', ''),
      wanted: 'application',
      ...place,
    })),
    ...find(loadFailure, (word, place) => ({by: 'shell', word, wanted: 'driver', ...place})),
    ...find(ipxeFailure, (uri, place) => ({by: 'ipxe', uri, ...place})),
  ];
}
