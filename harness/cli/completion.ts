import {basename} from 'node:path';
import type {CommandModule} from 'yargs';
import {InputError} from '../base/errors.ts';

// yargs answers with a word a line, or with "word:description" if it takes the shell for zsh.
const ask = (shell: string): string => `env SHELL=${shell} ZSH_NAME= efirig --get-yargs-completions`;

// Where a path may stand, yargs offers flags; those are kept for a word that begins with a dash.
const scripts: Record<string, string> = {
  bash: `_efirig() {
  local word current=$2
  COMPREPLY=()
  while IFS= read -r word; do
    [[ $word == "$current"* && ($word != -* || $current == -*) ]] && COMPREPLY+=("$word")
  done < <(${ask('bash')} "\${COMP_WORDS[@]:0:COMP_CWORD+1}" 2>/dev/null)
  return 0
}
complete -o default -F _efirig efirig
`,
  zsh: `#compdef efirig
_efirig() {
  local -a found
  found=(\${(f)"$(${ask('zsh')} "\${(@)words[1,CURRENT]}" 2>/dev/null)"})
  [[ $PREFIX == -* ]] || found=(\${found:#-*})
  _describe efirig found || _files
}
if [[ $funcstack[1] == _efirig ]]; then _efirig; else compdef _efirig efirig; fi
`,
  fish: `function __efirig
  set -l current (commandline -ct)
  set -l found (${ask('bash')} (commandline -opc) "$current" 2>/dev/null)
  string match -q -- '-*' "$current"; or set found (string match -v -- '-*' $found)
  if set -q found[1]
    printf '%s\\n' $found
  else
    __fish_complete_path "$current"
  end
end
complete -c efirig -f -a '(__efirig)'
`,
};

export const completionCommand: CommandModule<object, {shell: string | undefined}> = {
  command: 'completion [shell]',
  describe: "Print a script that completes efirig's commands and flags",
  builder: yargs =>
    yargs
      .positional('shell', {type: 'string', choices: Object.keys(scripts), defaultDescription: 'from $SHELL'})
      .example('source <(efirig completion bash)', 'In ~/.bashrc; likewise in ~/.zshrc, after compinit')
      .example('efirig completion fish | source', 'In ~/.config/fish/config.fish'),
  handler({shell = basename(process.env.SHELL ?? '')}): void {
    const script = scripts[shell];
    if (script === undefined)
      throw new InputError(`$SHELL is none of ${Object.keys(scripts).join(', ')}; name one of them`);
    process.stdout.write(script);
  },
};
