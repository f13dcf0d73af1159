import {h} from '../../html/page/dom.ts';
import {sumOf, tallyText} from '../share.ts';
import {counted, link, reportUrl} from './links.ts';
import type {Overview} from './model.ts';
import type {Place} from './places.ts';

const modules = link({view: 'modules'}, 'Modules');
const files = link({view: 'folder', path: ''}, 'Files');
const functions = link({view: 'functions'}, 'Functions');
const tabs: Record<Place['view'], HTMLElement> = {
  modules,
  module: modules,
  folder: files,
  file: files,
  functions,
};

export function markTab(view: Place['view']): void {
  for (const tab of Object.values(tabs)) tab.removeAttribute('aria-current');
  tabs[view].setAttribute('aria-current', 'page');
}

export function header(overview: Overview): HTMLElement {
  const unmeasured = overview.modules.filter(({problem}) => problem !== undefined).length;
  const doubted = overview.files.filter(({doubt}) => doubt !== undefined).length;
  const measured = [
    `Measured in ${counted(overview.cases.length, 'case')}: whether a line ran, not how often, nor whether all of it ran, nor whether a case checked what it did.`,
    unmeasured > 0 && ` The figures leave out ${counted(unmeasured, 'module')} without symbols.`,
  ];
  return h(
    'header',
    {},
    h(
      'div',
      {class: 'banner'},
      h('h1', {class: 'info'}, h('span', {}, 'efirig'), ` Coverage: ${tallyText(sumOf(overview.files))}`),
      h('a', {href: reportUrl}, 'Results of the run'),
    ),
    h('p', {class: 'measured'}, ...measured),
    doubted > 0 &&
      h(
        'p',
        {class: 'notice'},
        `The build may not match the source of ${counted(doubted, 'file')}. Under Files, search for "in doubt".`,
      ),
    h('div', {class: 'views', role: 'navigation'}, modules, files, functions),
  );
}
