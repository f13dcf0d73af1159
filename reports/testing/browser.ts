// Tests of a page in Chromium, with no way to any network.
import {pathToFileURL} from 'node:url';
import test, {type ExecutionContext} from 'ava';
import type {Browser} from 'playwright-core';
import {chromiumPath, launchChromium} from './chromium.ts';

let browser: Promise<Browser> | undefined;
test.after.always(async () => (await browser)?.close());

export function browserTest(title: string, body: (t: ExecutionContext) => Promise<void>) {
  if (chromiumPath) test.serial(title, body);
  else test.serial.skip(`${title} (needs Chromium)`, body);
}

/**
 * The test fails if the page reports an error, opens a dialog or asks for anything but its own file and `linked`.
 * Those are the files whose links the test will click, and need not exist.
 */
export async function openPage(t: ExecutionContext, file: string, fragment = '', linked: string[] = []) {
  browser ??= launchChromium();
  const page = await (await browser).newPage({offline: true, viewport: {width: 1400, height: 900}});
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
