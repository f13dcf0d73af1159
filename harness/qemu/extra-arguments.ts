// A scenario's qemuArgs, which are often pasted from a command line that started QEMU by itself.
import {existsSync} from 'node:fs';
import {dirname, isAbsolute, resolve} from 'node:path';
import {z} from 'zod';

/** Each is tried on a flag with its value, such as `-serial stdio`. */
type Rules = readonly (readonly [RegExp, string])[];

/** The rules that depend on the board. */
export interface ArgumentRules {
  /** More of the kind of `doubts` below. */
  doubts: Rules;
  /** These take the probe's PCI slot, so they work only on a machine without it. */
  slotTakers: Rules;
}

/** With these QEMU does not start, or runs something other than what is to be tested. */
const clashes: Rules = [
  [
    /^-(bios|pflash) |^-drive (.*,)?if=pflash|^-(machine|M) (.*,)?(firmware|pflash0)=/,
    'efirig supplies the flash; choose its code with --firmware FILE and its variables with --vars FILE',
  ],
  [
    /^-(serial|parallel|monitor|qmp|qmp-pretty|debugcon|gdb|chardev) (mon:)?stdio\b/,
    'efirig has the standard streams for the serial console, which it keeps as serial.log; remove this, or use "efirig boot" to type there',
  ],
  [
    /^-enable-kvm |^-(machine|M) (.*,)?accel=/,
    'efirig chooses the accelerator, and takes KVM where it works; remove this, or set EFIRIG_ACCEL',
  ],
  [/^-daemonize /, 'efirig must stay the parent of QEMU to watch and stop it; remove this'],
];

/** QEMU takes these, but efirig then sees less than the scenario's writer may think. */
const doubts: Rules = [
  [
    /^-(netdev|nic|net) (?!.*\brestrict=(on|yes|y|true)\b)(.*,type=|type=)?(user|tap|bridge|passt|vmnet-\w+)\b/,
    "this joins the guest to the host's network, where efirig neither captures nor checks its traffic; for the lab, use a device such as virtio-net",
  ],
];

interface Flag {
  index: number;
  /** With one dash, since QEMU takes one or two. */
  name: string;
  value: string;
}

function flagsOf(words: readonly string[]): Flag[] {
  return words.flatMap((word, index) => {
    const next = words[index + 1] ?? '-';
    return word.startsWith('-')
      ? {index, name: word.replace(/^--/, '-'), value: next.startsWith('-') ? '' : next}
      : [];
  });
}

function breaches(rules: Rules, words: readonly string[]): {index: number; message: string}[] {
  return flagsOf(words).flatMap(({index, name, value}) => {
    const [, cause] = rules.find(([pattern]) => pattern.test(`${name} ${value}`)) ?? [];
    return cause === undefined ? [] : {index, message: `"${`${name} ${value}`.trim()}": ${cause}`};
  });
}

export const qemuArgsSchema = z
  .array(z.string())
  .superRefine((words, context) => {
    const refuse = (index: number, message: string): void =>
      context.addIssue({code: 'custom', path: [index], message});
    for (const {index, message} of breaches(clashes, words)) refuse(index, message);
    for (const [index, word] of words.entries()) {
      const before = words[index - 1];
      if (/^--?[a-zA-Z][\w-]* /.test(word) && !/^--?(append|name)$/.test(before ?? ''))
        refuse(index, `"${word}" is several arguments; give each as an item of its own`);
      // QEMU would take it for the name of a disk image.
      else if (/^[\w.-]+=/.test(word) && before?.startsWith('-') === false)
        refuse(
          index,
          `"${word}" follows no flag. In [brackets] a comma ends an item, so quote it: '${before},${word}'`,
        );
    }
  })
  .readonly();

export function doubtsAbout(words: readonly string[], rules: ArgumentRules): string[] {
  return breaches([...doubts, ...rules.doubts], words).map(({message}) => `Note: in qemuArgs, ${message}.`);
}

/** Lines to add to the words of a QEMU that would not start. */
export function explainArguments(
  words: readonly string[],
  rules: ArgumentRules,
  stderr: string,
  baseDir: string,
): string[] {
  return [
    ...breaches(rules.slotTakers, words).map(({message}) => `In qemuArgs, ${message}.`),
    ...explainRelativePaths(words, stderr, baseDir),
  ];
}

/** A line for each relative path that QEMU names, and that leads nowhere. */
function explainRelativePaths(words: readonly string[], stderr: string, baseDir: string): string[] {
  const paths = flagsOf(words).flatMap(({name, value}) =>
    /^-(hd[a-d]|fd[ab]|cdrom|kernel|initrd|option-rom|readconfig|D|pidfile)$/.test(name)
      ? value
      : [
          ...value.matchAll(
            /(?:^(?:file|unix):|(?:file|filename|path|tftp|data)=(?:fat:(?:rw:)?)?)((?:[^,]|,,)+)/g,
          ),
        ].map(([, path = '']) => path.replaceAll(',,', ',')),
  );
  // QEMU repeats the whole argument before any complaint about it, so the path has to occur once more.
  const complaints = words.reduce((text, word) => text.replace(` ${word}: `, ' '), stderr);
  return [...new Set(paths)]
    .filter(path => !isAbsolute(path) && !existsSync(path) && complaints.includes(path))
    .map(path => {
      const beside = resolve(baseDir, path);
      const isMeant = existsSync(beside) || (existsSync(dirname(beside)) && !existsSync(dirname(path)));
      const cure = isMeant ? `For the one beside the scenario, write ${beside}` : 'Give an absolute path';
      return `In qemuArgs, "${path}" counts from ${process.cwd()}, where efirig was started, and not from the scenario's folder. ${cure}.`;
    });
}
