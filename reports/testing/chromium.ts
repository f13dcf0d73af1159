import {type Browser, chromium} from 'playwright-core';
import {onPath} from './on-path.ts';

export const chromiumPath = onPath('chromium', 'chromium-browser', 'google-chrome');

/** One that can resolve no host's name. */
export function launchChromium(): Promise<Browser> {
  return chromium.launch({executablePath: chromiumPath, args: ['--host-resolver-rules=MAP * ~NOTFOUND']});
}
