// The system's own Firefox, which Playwright drives over WebDriver BiDi with a fresh profile. package.json holds
// playwright-core at 1.64, since later ones send emulation.setMediaFeaturesOverride, which Firefox 153 ESR lacks.
import {type Browser, firefox} from 'playwright-core';
import {onPath} from './on-path.ts';

export const firefoxPath = onPath('firefox-esr');

/** Playwright's profile has updates and health reports off already. */
const firefoxUserPrefs = {
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'network.proxy.type': 0,
  'network.captive-portal-service.enabled': false,
  'app.normandy.enabled': false,
  'app.shield.optoutstudies.enabled': false,
  'nimbus.rollouts.enabled': false,
  'toolkit.telemetry.unified': false,
  // As in Playwright's Chromium, Back loads a page again. Playwright misses one that comes from the cache.
  'browser.sessionhistory.max_total_viewers': 0,
  // Playwright would let a page from the disk read other files, which a user's Firefox does not.
  'security.fileuri.strict_origin_policy': true,
};

/** One that can resolve no host's name. */
export function launchFirefox(): Promise<Browser> {
  return firefox.launch({channel: 'moz-firefox', executablePath: firefoxPath, firefoxUserPrefs});
}
