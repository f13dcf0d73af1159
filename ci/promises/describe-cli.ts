// Writes out the commands of the built CLI, with their flags, from its own help.
import {join} from 'node:path';
import {execaNode} from 'execa';
import {packageRoot} from '../../harness/host/package-root.ts';

const main = join(packageRoot, 'dist/harness/cli/main.js');

export async function describeCli(words: string[] = []): Promise<string> {
  const {stdout: help} = await execaNode(main, [...words, '--help'], {nodeOptions: []});
  const section = (title: string): string =>
    new RegExp(`^${title}:\\n((?:.+\\n?)*)`, 'm').exec(help)?.[1] ?? '';
  const flags = section('Options')
    .split(/^ {2}(?=-\w, --| {4}--)/m)
    .slice(1)
    .map(entry => {
      const names = /(-\w, )?--[\w-]+/.exec(entry)?.[0];
      const facts = entry
        .replace(/\s+/g, ' ')
        .match(/\[(?:boolean|string|number|array|required|choices: .*?)\]/g);
      return `  ${[names, ...(facts ?? [])].join(' ')}\n`;
    })
    .filter(line => words.length === 0 || !/--(help|version) /.test(line));
  let text = `${help.split('\n', 1)[0]}\n${flags.sort().join('')}`;
  for (const [, command = ''] of section('Commands').matchAll(/^ {2}efirig ([a-z-]+(?: [a-z-]+)?)/gm))
    text += await describeCli(command.split(' '));
  return text;
}
