// Builds the page, and shows what the URL's fragment names.
import {h} from '../../html/page/dom.ts';
import {printable} from '../../printable.ts';
import {readFileDetail, readOverview} from './embedded.ts';
import {FileView} from './file-view.ts';
import {header, markTab} from './header.ts';
import {folderView, functionsView, modulesView, moduleView} from './lists.ts';
import type {Overview} from './model.ts';
import {type Place, placeOf} from './places.ts';
import {recall, remember} from './visit.ts';

const main = h('main', {tabindex: -1});
let shownFile: FileView | undefined;

const message = (text: string): HTMLElement => h('p', {class: 'empty'}, printable(text));

/** For a file, only if the record lacks it. */
function viewOf(overview: Overview, place: Place): HTMLElement {
  switch (place.view) {
    case 'modules':
      return modulesView(overview);
    case 'functions':
      return functionsView(overview);
    case 'module': {
      const module = overview.modules.find(({name}) => name === place.name);
      return module ? moduleView(overview, module) : message(`This report has no module "${place.name}".`);
    }
    case 'folder':
    case 'file': {
      const folder = place.view === 'file' ? `${place.path}/` : place.path;
      const files = overview.files.filter(({path}) => path.startsWith(folder));
      if (files.length > 0) return folderView(folder, files);
      return message(`Nothing of "${place.path}" was measured: no module's symbols name it.`);
    }
  }
}

async function follow(overview: Overview): Promise<void> {
  const {hash} = location;
  const place = placeOf(hash);
  const index = place.view === 'file' ? overview.files.findIndex(({path}) => path === place.path) : -1;
  const file = overview.files[index];
  if (file === undefined) {
    shownFile = undefined;
    main.replaceChildren(viewOf(overview, place));
  } else if (file !== shownFile?.file) {
    const detail = await readFileDetail(index);
    // The reader may have gone elsewhere while it was unpacked.
    if (location.hash !== hash) return;
    shownFile = new FileView(overview, file, detail);
    main.replaceChildren(...shownFile.elements);
  }
  markTab(place.view);
  document.title = `${main.querySelector('h2')?.textContent ?? 'efirig'}: coverage`;

  const line = shownFile?.choose(place.view === 'file' ? place.line : undefined);
  const {scrollTop} = recall();
  if (scrollTop === undefined && line) line.scrollIntoView();
  else scroller().scrollTop = scrollTop ?? 0;
  // So that the keys scroll.
  scroller().focus({preventScroll: true});
}

const scroller = (): HTMLElement => shownFile?.source ?? main;

function onKey(event: KeyboardEvent): void {
  const search = main.querySelector('input');
  if (event.key !== '/' || search === null || event.target === search) return;
  event.preventDefault();
  search.focus();
}

async function start(): Promise<void> {
  document.getElementById('no-script')?.remove();
  document.body.prepend(main);
  const overview = await readOverview();
  main.before(header(overview));
  addEventListener('hashchange', () => follow(overview).catch(fail));
  addEventListener('keydown', onKey);
  // A click may lead elsewhere, and on Back a browser restores only the window's scrolling.
  addEventListener('click', () => remember({scrollTop: scroller().scrollTop}), {capture: true});
  await follow(overview);
}

function fail(error: unknown): void {
  shownFile = undefined;
  main.replaceChildren(message(`This cannot be shown: ${error}`));
}

start().catch(fail);
