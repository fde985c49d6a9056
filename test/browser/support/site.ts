import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { basename } from 'node:path';
import { build, type BuildOptions } from 'esbuild';
import type { PageKind } from './chromium.js';

export const ISOLATION_HEADERS = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};

/** Bundles for a browser as a user's tool would: from the build, through the `exports` and `imports` of package.json. */
export async function bundle(entryPoints: BuildOptions['entryPoints'], options?: BuildOptions) {
  const { outputFiles } = await build({
    entryPoints,
    outdir: 'site',
    bundle: true,
    write: false,
    format: 'esm',
    platform: 'browser',
    target: 'es2022',
    // The project's own `paths` lead to Node's host.
    tsconfigRaw: {},
    ...options,
  });
  return Object.fromEntries(outputFiles!.map((file) => [basename(file.path), file.text]));
}

/** Serves scripts on loopback, below /isolated/ with the headers that isolate a page and below /ordinary/ without. */
export async function serve(scripts: Record<string, string>) {
  const server = createServer((request, response) => {
    const [, kind, name] = new URL(request.url!, 'http://localhost').pathname.split('/');
    const isPage = name?.endsWith('.html');
    const body = isPage
      ? `<!doctype html><body><script type="module" src="${name.replace(/html$/, 'js')}"></script>`
      : scripts[name];
    response.writeHead(body === undefined ? 404 : 200, {
      'Content-Type': isPage ? 'text/html' : 'text/javascript',
      ...(kind === 'isolated' && ISOLATION_HEADERS),
    });
    response.end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  return {
    /** The address of a page that runs the script `name`.js. */
    pageOf: (kind: PageKind, name: string) => `http://127.0.0.1:${port}/${kind}/${name}.html`,
    close: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
}

export type Site = Awaited<ReturnType<typeof serve>>;
