import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findBrowser } from './find-browser.js';

export const installedFirefox = findBrowser('FIREFOX', ['firefox-esr', 'firefox']);

/** No background networking, telemetry or updates. */
const QUIET = {
  'app.normandy.enabled': false,
  'app.update.disabledForTesting': true,
  'browser.newtabpage.enabled': false,
  'browser.region.network.url': '',
  'browser.safebrowsing.provider.mozilla.updateURL': '',
  'browser.topsites.contile.enabled': false,
  'datareporting.healthreport.uploadEnabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'datareporting.usage.uploadEnabled': false,
  'dom.push.connection.enabled': false,
  'extensions.systemAddon.update.enabled': false,
  'extensions.update.enabled': false,
  'media.gmp-manager.updateEnabled': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  // The tests' servers have numeric addresses, so whatever else wants a name gets none.
  'network.dns.disabled': true,
  'network.proxy.type': 0,
  'network.trr.mode': 5,
  'services.settings.server': 'data:,#remote-settings-dummy/v1',
  'telemetry.fog.test.localhost_port': -1,
  'toolkit.telemetry.enabled': false,
  'toolkit.telemetry.server': '',
  'toolkit.telemetry.unified': false,
};

/** Starts Firefox with a new profile. Gives the address at which it speaks WebDriver BiDi, on loopback. */
export async function launchFirefox() {
  if (installedFirefox.path === undefined) throw new Error(`There is ${installedFirefox.whyMissing}`);
  const profile = mkdtempSync(join(tmpdir(), 'taskloom-firefox-'));
  const lines = Object.entries(QUIET).map(([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`);
  writeFileSync(join(profile, 'user.js'), lines.join(''));

  const args = ['--headless', '--no-remote', '--profile', profile, '--remote-debugging-port=0', 'about:blank'];
  const child = spawn(installedFirefox.path, args, {
    // A released Firefox heeds services.settings.server only with MOZ_REMOTE_SETTINGS_DEVTOOLS.
    env: { ...process.env, HOME: profile, MOZ_CRASHREPORTER_DISABLE: '1', MOZ_REMOTE_SETTINGS_DEVTOOLS: '1' },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const closed = once(child, 'close').finally(() => rmSync(profile, { recursive: true, force: true }));
  let output = '';
  const address = await new Promise<string>((resolve, reject) => {
    child.stderr.setEncoding('utf8').on('data', (text) => {
      const [, found] = /WebDriver BiDi listening on (\S+)\s/.exec((output += text)) ?? [];
      if (found !== undefined) resolve(`${found}/session`);
    });
    closed.then(() => reject(new Error(`Firefox ended:\n${output}`)), reject);
  });
  return { address, close: () => (child.kill(), closed) };
}
