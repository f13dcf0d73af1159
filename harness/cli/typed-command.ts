import {homedir} from 'node:os';
import {isAbsolute, relative} from 'node:path';
import {hideBin} from 'yargs/helpers';
import {shellWord} from '../base/shell-word.ts';
import {isInside, shown} from '../runner/location.ts';

/** This process's command, for other people to read: its paths count from the current folder or from `~`. */
export function typedCommand(): string {
  const words = hideBin(process.argv).flatMap(word => {
    const [, flag, path] = /^(--[\w-]+)=(\/.*)/s.exec(word) ?? [];
    return flag && path ? [flag, path] : word;
  });
  const shortened = (word: string): string => {
    const path = isAbsolute(word) ? shown(word) : word;
    const isAtHome = isAbsolute(path) && homedir() !== '/' && isInside(homedir(), path);
    if (isAtHome) return `~/${shellWord(relative(homedir(), path) || '.')}`;
    // Without its "./", a script of --build would be looked for on the PATH.
    if (path !== word) return shellWord(path === '.' ? path : `./${path}`);
    return (
      word
        .split('=')
        .map(part => part && shellWord(part))
        .join('=') || "''"
    );
  };
  return ['efirig', ...words.map(shortened)].join(' ');
}
