// All that is known of one run, the failure first.
import {button, type Child, h, section} from './dom.ts';
import {fileLink} from './file-link.ts';
import {size} from './format.ts';
import {picture, sound} from './media.ts';
import type {Run} from './model.ts';
import {TimelineView} from './timeline-view.ts';

/** `afterMessage` is what a comparison adds. `parent` must be in the document. */
export function showRun(run: Run, afterMessage: Child[], parent: HTMLElement): void {
  const {quirks, traces, policies, pictures, sounds, files, notices, machines} = run;
  const timeline = run.rows.length > 0 ? new TimelineView(run) : undefined;
  const list = (texts: string[]): HTMLElement => h('ul', {}, ...texts.map(text => h('li', {}, text)));
  const links = files.map(file => h('li', {}, fileLink(file), h('small', {}, size(file.size))));
  const parts: Child[] = [
    files.length > 0 && h('div', {class: 'files'}, h('h3', {}, 'Files'), h('ul', {}, ...links)),
    messageBox(run),
    ...afterMessage,
    ...traces.map(each => trace(each, run.message)),
    quirks.length > 0 && section('Quirks', list(quirks)),
    again(run.again),
    ...notices.map(text => h('p', {class: 'notice'}, text)),
    pictures.length > 0 && section('Screenshots', h('div', {class: 'pictures'}, ...pictures.map(picture))),
    sounds.length > 0 && section('Sound', ...sounds.map(sound)),
    ...policies.map(({text}) => foldable('Difference between policies', text, true)),
    timeline?.element,
    machines.length > 0 &&
      section('Machines', list(machines.map((text, index) => `vm${index + 1}: ${text}`))),
  ];
  parent.replaceChildren(h('div', {}, ...parts));
  timeline?.open();
}

function foldable(title: string, text: string, isOpen: boolean): HTMLElement {
  const summary = h('summary', {}, title, h('small', {}, ` ${text.split('\n').length} lines`));
  return h('details', {open: isOpen && ''}, summary, h('pre', {class: 'box', tabindex: 0}, text));
}

/** Folded if the message has its start already, so that the timeline stays in view. */
function trace({name, text}: Run['traces'][number], message: string): HTMLElement {
  const machine = /^vm\d+/.exec(name)?.[0];
  const [firstLine = ''] = text.split('\n');
  return foldable(machine ? `Trace of ${machine}` : 'Trace', text, !message.includes(firstLine));
}

export function messageBox({
  label,
  category,
  message,
  location,
  knownIssue,
}: Pick<Run, 'label' | 'category' | 'message' | 'location' | 'knownIssue'>): Child {
  if (message === '') return undefined;
  const isKnown = category.label === 'known';
  const heading = [label, location, isKnown && `known issue: ${knownIssue}`].filter(Boolean).join('  ·  ');
  const tone = category.tone === 'good' ? 'quiet' : category.tone;
  return h(
    'div',
    {class: `message ${tone}`},
    heading && h('b', {}, heading),
    h('pre', {tabindex: 0}, message),
  );
}

function again(command: string): HTMLElement {
  const code = h('code', {}, command);
  const copy = async (): Promise<void> => {
    getSelection()?.selectAllChildren(code);
    try {
      await navigator.clipboard.writeText(command);
      label.textContent = 'Copied';
    } catch {
      // A page that came over plain HTTP has no clipboard.
      label.textContent = 'Selected';
    }
  };
  const label = button({title: 'Copy the command that runs this case alone'}, copy, 'Copy');
  return h('div', {class: 'again'}, code, label);
}
