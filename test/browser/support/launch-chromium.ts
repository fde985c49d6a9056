import { chromium } from 'playwright-core';
import { findBrowser } from './find-browser.js';

export const installedChromium = findBrowser('CHROMIUM', ['chromium', 'chromium-browser', 'google-chrome']);

/** No background networking, telemetry or updates. Playwright passes some of these too, but does not promise to. */
const QUIET = [
  '--disable-background-networking',
  '--disable-breakpad',
  '--disable-component-update',
  '--disable-domain-reliability',
  '--disable-quic',
  '--disable-sync',
  '--metrics-recording-only',
  '--no-first-run',
  '--no-pings',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1, EXCLUDE ::1',
];

export function launchChromium() {
  if (installedChromium.path === undefined) throw new Error(`There is ${installedChromium.whyMissing}`);
  return chromium.launch({ executablePath: installedChromium.path, args: ['--disable-gpu', ...QUIET] });
}
