import { mkdir, rm, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { BuildFailure, BuildOptions, BuildResult, PartialMessage, PluginBuild } from 'esbuild';
import { checkVersion, installedVersion } from '../versions.js';
import { FOLDER_MODULE, loadSources } from './load-sources.js';
import { buildForThreads, chunkName, type ThreadBuild } from './thread-build.js';

/** An empty asset. esbuild works out the way to it from each output file, and the threads' folder takes its place. */
const MARKER = 'folder.taskloom';

function bundleUrlCode({ format, platform = 'browser' }: BuildOptions): string {
  if ((format ?? (platform === 'neutral' ? 'esm' : 'other')) === 'esm') return 'import.meta.url';
  if (platform !== 'browser') return "require('node:url').pathToFileURL(__filename)";
  return 'globalThis.document?.currentScript?.src || location.href';
}

/** Puts the threads' folder where the marker went. Returns its path. */
async function replaceMarker(result: BuildResult, threads: ThreadBuild, root: string): Promise<string | undefined> {
  const { outputs } = result.metafile!;
  const marker = Object.keys(outputs).find((path) => path.endsWith('.taskloom'));
  if (marker === undefined) return undefined;
  delete outputs[marker];
  const markerPath = resolve(root, marker);
  const folder = join(dirname(markerPath), threads.folder);
  const files = [...threads.files].map(([name, { contents, hash, text }]) => {
    return { path: join(folder, name), contents, hash, text };
  });
  if (result.outputFiles !== undefined) {
    result.outputFiles = [...result.outputFiles.filter(({ path }) => path !== markerPath), ...files];
    return undefined;
  }
  await mkdir(folder, { recursive: true });
  await Promise.all([rm(markerPath, { force: true }), ...files.map((file) => writeFile(file.path, file.contents))]);
  return folder;
}

export function setUpEsbuild(build: PluginBuild): void {
  const options = build.initialOptions;
  if (!options.bundle) return;
  options.metafile = true;
  let threads: ThreadBuild | undefined;
  let watchFiles: string[] = [];
  let lastFolder: string | undefined;

  build.onStart(() => {
    const warnings: PartialMessage[] = [];
    checkVersion('esbuild', build.esbuild?.version ?? installedVersion('esbuild'), (text) => warnings.push({ text }));
    return { warnings };
  });
  build.onStart(async () => {
    try {
      threads = await buildForThreads(build);
      watchFiles = threads?.inputs ?? [];
      return { warnings: threads?.warnings };
    } catch (failure) {
      const { errors } = failure as Partial<BuildFailure>;
      if (errors === undefined) throw failure;
      threads = undefined;
      const root = options.absWorkingDir ?? '';
      watchFiles.push(...errors.flatMap(({ location }) => (location ? [resolve(root, location.file)] : [])));
      return { errors };
    }
  });

  loadSources(build, (file) => chunkName(options, file));
  build.onResolve({ filter: /^taskloom:/ }, ({ path }) => ({
    path: path.slice('taskloom:'.length),
    namespace: 'taskloom',
  }));
  build.onLoad({ filter: /^/, namespace: 'taskloom' }, ({ path }) => {
    if (`taskloom:${path}` !== FOLDER_MODULE) return { contents: '', loader: 'file' };
    const beside = `new URL(marker, ${bundleUrlCode(options)})`;
    const contents = `import marker from 'taskloom:${MARKER}';
      export const folder = /* @__PURE__ */ new URL('${threads?.folder}/', /* @__PURE__ */ ${beside});`;
    return { contents, watchFiles };
  });

  build.onEnd(async (result) => {
    if (threads === undefined || result.errors.length > 0) return;
    const folder = await replaceMarker(result, threads, options.absWorkingDir ?? '');
    // As esbuild does with its own files when it builds again.
    if (lastFolder !== undefined && lastFolder !== folder) await rm(lastFolder, { recursive: true, force: true });
    lastFolder = folder;
  });
}
