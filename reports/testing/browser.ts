// Tests of a page in Chromium and Firefox, with no way to any network.
import {pathToFileURL} from 'node:url';
import test, {type ExecutionContext} from 'ava';
import type {BrowserContext} from 'playwright-core';
import {chromiumPath, launchChromium} from './chromium.ts';
import {firefoxPath, launchFirefox} from './firefox.ts';

const browsers = {
  Chromium: {path: chromiumPath, launch: launchChromium},
  'Firefox ESR': {path: firefoxPath, launch: launchFirefox},
};
type BrowserName = keyof typeof browsers;

const launched = new Map<BrowserName, Promise<BrowserContext>>();
const browserOfTest = new WeakMap<ExecutionContext, BrowserName>();
test.after.always(() =>
  Promise.all([...launched.values()].map(async each => (await each).browser()?.close())),
);

type Body = (t: ExecutionContext) => Promise<void>;

function testIn(name: BrowserName, title: string, body: Body): void {
  const run: Body = t => {
    browserOfTest.set(t, name);
    return body(t);
  };
  if (browsers[name].path) test.serial(`${title} [${name}]`, run);
  else test.serial.skip(`${title} (needs ${name})`, run);
}

/** Declares the test once for each browser. */
export function browserTest(title: string, body: Body): void {
  for (const name of Object.keys(browsers) as BrowserName[]) testIn(name, title, body);
}

/** For a slow test in which the browser matters little, or one that Firefox cannot be driven through. */
export const chromiumTest = (title: string, body: Body): void => testIn('Chromium', title, body);

/** A browser's tests share one context, since each new one costs Firefox a window and a process. */
function contextFor(t: ExecutionContext): Promise<BrowserContext> {
  const name = browserOfTest.get(t) ?? 'Chromium';
  const options = {offline: true, viewport: {width: 1400, height: 900}};
  const context = launched.get(name) ?? browsers[name].launch().then(browser => browser.newContext(options));
  launched.set(name, context);
  return context;
}

/**
 * The test fails if the page reports an error, opens a dialog or asks for anything but its own file and `linked`.
 * Those are the files whose links the test will click, and need not exist.
 */
export async function openPage(t: ExecutionContext, file: string, fragment = '', linked: string[] = []) {
  const page = await (await contextFor(t)).newPage();
  const url = pathToFileURL(file).href;
  const linkedUrls = linked.map(path => pathToFileURL(path).href);
  const complaints: string[] = [];
  await page.route('**', route => {
    if ([url, ...linkedUrls].includes(route.request().url())) return route.continue();
    complaints.push(route.request().url());
    return route.abort();
  });
  page.on('pageerror', error => complaints.push(error.message));
  page.on('console', message => {
    if (!linkedUrls.includes(message.location().url)) complaints.push(message.text());
  });
  page.on('dialog', dialog => {
    complaints.push(dialog.message());
    void dialog.dismiss();
  });
  t.teardown(async () => {
    await page.close();
    if (complaints.length > 0) throw new Error(complaints.join('\n'));
  });
  await page.goto(url + fragment);
  await page.waitForSelector('main > *');
  return page;
}
