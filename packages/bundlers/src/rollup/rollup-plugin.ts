import type { Plugin } from 'rollup';
import { chunkSource } from '../calls/chunk-source.js';
import { platformOf, THREAD_ENTRY, threadEntryCode, threadMainOf } from '../own-files.js';
import { checkVersion } from '../versions.js';
import { readModule } from './read-module.js';
import { KEEP_SCRIPT_URL, SCRIPT_URL, urlCode } from './script-url.js';
import { buildForThreads, type ThreadBuild } from './thread-build.js';
import { chooseWorkerCode } from './worker-code.js';

/** `import.meta.` + this + a path in hex stands for the URL of that file's chunk, until the chunk has a name. */
const URL_OF = 'TASKLOOM_URL_';
const urlOf = (file: string): string => `import.meta.${URL_OF}${Buffer.from(file).toString('hex')}`;

export function rollupPlugin(): Plugin {
  /** One for all the outputs of a build. */
  let building: Promise<ThreadBuild> | undefined;
  let chunks: ThreadBuild['chunks'];
  return {
    name: 'taskloom',
    buildStart() {
      building = undefined;
      checkVersion('Rollup', this.meta.rollupVersion, (message) => this.warn(message));
    },
    // Rollup is told of its outputs only once it has read the app.
    resolveId: chooseWorkerCode(() => false),
    load: {
      order: 'pre',
      handler(id) {
        if (!THREAD_ENTRY.test(id)) return undefined;
        const main = threadMainOf(id);
        return { code: threadEntryCode(id, urlOf(main)), meta: { taskloom: [main] } };
      },
    },
    transform: {
      order: 'pre',
      async handler(code, id) {
        const source = await readModule(this, code, id);
        const rewritten = source?.replaceSources((file) => chunkSource(file, urlOf(file))).rewritten();
        // In `meta`, the files outlast this call when a watcher reuses its result.
        return rewritten && { ...rewritten, meta: { taskloom: source!.threadModules } };
      },
    },
    async renderStart(output, input) {
      const modules = [...this.getModuleIds()].map((id) => this.getModuleInfo(id)!).filter((each) => each.isIncluded);
      const files = [...new Set(modules.flatMap(({ meta }) => (meta.taskloom ?? []) as string[]))].sort();
      if (files.length === 0) return;
      const isForPage = modules.some(({ id }) => THREAD_ENTRY.test(id) && platformOf(id) === 'browser');
      const threads = await (building ??= buildForThreads(this, files, isForPage ? '.js' : '.mjs', input, output));
      chunks = threads.chunks;
      for (const [fileName, source] of threads.files) this.emitFile({ type: 'asset', fileName, source });
    },
    resolveImportMeta(property, { chunkId, format }) {
      if (!property?.startsWith(URL_OF)) return undefined;
      const chunk = chunks.get(Buffer.from(property.slice(URL_OF.length), 'hex').toString())!;
      return urlCode(chunkId, chunk, format);
    },
    intro({ modules }) {
      return Object.values(modules).some(({ code }) => code?.includes(SCRIPT_URL)) ? KEEP_SCRIPT_URL : '';
    },
  };
}
