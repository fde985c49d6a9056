import { cpSync } from 'node:fs';
import { basename } from 'node:path';
import { describeInChromium } from '../../../../test/browser/support/chromium.js';
import { App, eventually, filesWith, ISOLATED, startServer } from './app.js';
import * as report from './report.js';
import { NEWEST } from './tools.js';

const NEXT = NEWEST.path('next/dist/bin/next');
const SERVER_CODE = 'stays on the server';

const HEADERS = Object.entries(ISOLATED).map(([key, value]) => ({ key, value }));

const FILES = {
  'package.json': {},
  'app/layout.tsx': 'export default ({ children }: any) => <html><body>{children}</body></html>;',
  'app/page.tsx': "import { Client } from '@/client'; export default () => <Client />;",
  'src/client.tsx': `'use client';
    import { useEffect } from 'react';
    import * as packages from './packages';
    import * as scenario from './scenario';
    import { Secret } from './secrets';
    export function Client(_: { secret?: Secret }) {
      useEffect(() => void Object.assign(globalThis, { scenario: { ...scenario, ...packages } }));
      return <p>Ready</p>;
    }`,
  'app/api/[name]/route.ts': `
    import * as scenario from '@/scenario';
    import { readSecret } from '@/secrets';
    export async function GET(_: Request, { params }: any) {
      return Response.json(await ({ ...scenario, readSecret } as any)[(await params).name]());
    }`,
  'src/secrets.ts': `
    import { postTask, threadModule } from 'taskloom';
    export interface Secret { text: string }
    export const readSecret = async () => postTask(threadModule(new URL('./secret.ts', import.meta.url)).read());`,
  'src/secret.ts': `
    import 'server-only';
    import { isMainThread } from 'node:worker_threads';
    export const read = () => isMainThread || '${SERVER_CODE}';`,
  'pages/older.tsx': `
    import { useEffect } from 'react';
    import * as packages from '@/packages';
    import * as scenario from '@/scenario';
    import { readSecret } from '@/older-secrets';
    export const getServerSideProps = async () => ({ props: { length: (await readSecret()).length } });
    export default function Older({ length }: any) {
      useEffect(() => void Object.assign(globalThis, { scenario: { ...scenario, ...packages } }));
      return <p>{length}</p>;
    }`,
  'src/older-secrets.ts': `
    import { postTask, threadModule } from 'taskloom';
    import './unknown';
    export const readSecret = async (): Promise<any> => postTask(threadModule(new URL('./older-secret.ts', import.meta.url)).read());`,
  'src/older-secret.ts': `export const read = () => '${SERVER_CODE}';`,
  'src/unknown.ts': report.UNKNOWN_CALL,
  'app/prerendered/page.tsx': `
    import { readEdition } from '@/scenario';
    export default async () => <p>{await readEdition()}</p>;`,
};

const config = (wrap: string, isDeployed = false) => ({
  'next.config.mjs': `
    import { withTaskloom } from 'taskloom/next';
    export default ${wrap}({
      ${isDeployed ? "output: 'standalone', productionBrowserSourceMaps: true," : ''}
      headers: () => ['/older', '/_next/:path*'].map((source) => ({ source, headers: ${JSON.stringify(HEADERS)} })),
      agentRules: false,
      experimental: { agentUpgrade: false, serverMinification: ${isDeployed} },
      typescript: { ignoreBuildErrors: true },
    });`,
});

/** Each bundler has a file of its own, so that the two run side by side. */
export function describeNext(bundler: '--turbopack' | '--webpack') {
  describeInChromium(`Next ${bundler}`, (openTab) => {
    test('in development', async () => {
      const app = new App({ ...FILES, ...config('withTaskloom') });
      const server = await startServer(app, NEXT, 'dev', bundler, '--hostname=127.0.0.1');
      expect(await server.get('api/run')).toEqual(report.REPORT);
      expect(await server.get('api/readSecret')).toBe(SERVER_CODE);
      expect(await server.get('api/stackOfFailure')).toEqual(report.MAPPED_STACK);
      const page = await report.expectPageToWork(openTab, server.url, { hasSourceMaps: false });
      await report.expectEditsToArrive(
        app,
        () => server.get('api/readEdition'),
        () => report.callInPage(page, 'readEdition'),
      );

      app.write({
        'src/added.ts': "export const word = () => 'added';",
        'app/added/route.ts': `
          import { postTask, threadModule } from 'taskloom';
          const added = threadModule(new URL('../../src/added.ts', import.meta.url));
          export const GET = async () => Response.json(await postTask(added.word()));`,
      });
      expect(await eventually(() => server.get('added'))).toBe('added');
      expect(server.output()).not.toMatch(/Critical dependency|Circular|Module not found/);
    });

    test('built, and standalone in another folder', async () => {
      const app = new App({ ...FILES, ...config('withTaskloom', true) });
      const printed = await app.build(NEXT, 'build', bundler);
      expect(printed).toMatch(report.WARNING);
      expect(printed).not.toMatch(/taskloom\/dist\/esm|Circular|encountered [^1]/);
      expect(filesWith(app.path('.next/static'), SERVER_CODE)).toEqual([]);
      expect(filesWith(app.path('.next/static'), ': number')).toEqual([]);
      const name = basename(app.folder);
      cpSync(app.path('.next/static'), app.path('.next/standalone', name, '.next/static'), { recursive: true });
      const deployed = app.deploy('.next/standalone');

      for (const start of [
        () => startServer(app, NEXT, 'start', '--hostname=127.0.0.1'),
        () => startServer(deployed, `${name}/server.js`),
      ]) {
        const server = await start();
        expect(await server.get('api/run')).toEqual(report.REPORT);
        expect(await server.get('api/readSecret')).toBe(SERVER_CODE);
        expect(await server.get('api/inProcess')).toBe(-4);
        expect(await (await fetch(`${server.url}prerendered`)).text()).toContain('<p>first edition</p>');
        await report.expectPageToWork(openTab, server.url);
        const older = await report.expectPageToWork(openTab, `${server.url}older`);
        expect(await older.evaluate('crossOriginIsolated')).toBe(true);
        expect(await older.textContent('p')).toBe(`${SERVER_CODE.length}`);
      }
    });

    test('without the plugin it builds with no warning, and the error names it', async () => {
      const app = new App({
        ...config(''),
        'package.json': {},
        'app/layout.tsx': FILES['app/layout.tsx'],
        'app/page.tsx': "'use client'; import '@/plain'; export default () => null;",
        'app/api/route.ts': `import { failure } from '@/plain'; export const GET = async () => Response.json(await failure());`,
        'src/plain.ts': report.PLAIN_LINE,
      });
      expect(await app.build(NEXT, 'build', bundler)).not.toMatch(/warning/i);
      const server = await startServer(app, NEXT, 'start', '--hostname=127.0.0.1');
      report.expectAdvice(await server.get('api'));
      report.expectAdvice(await report.callInPage((await openTab(server.url)).page, 'failure'));
    });
  });
}
