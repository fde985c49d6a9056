import type { Plugin, PluginContext } from 'rollup';
import { chunkSource } from '../calls/chunk-source.js';
import type { Rewritten, SourceFile } from '../calls/source-file.js';
import { THREAD_ENTRY, threadEntryCode, threadMainOf } from '../own-files.js';
import { replaceInChunk } from './replace-in-chunk.js';
import { urlCode } from './script-url.js';

/** Stands for a chunk's URL until the chunk has a name. Vite's own way gives a server the URL that a page would use. */
const URL_OF_CHUNK = /__taskloomChunk_([\da-f]+)/g;

/** Emits `file` as an entry of the same build. Returns the code for its URL. */
function emitChunk(context: PluginContext, file: string): string {
  const reference = context.emitFile({ type: 'chunk', id: file, preserveSignature: 'strict' });
  return `__taskloomChunk_${Buffer.from(reference).toString('hex')}`;
}

/** Makes each thread module an entry of the same build, so that the bundler shares their common files. */
export function emitModules(context: PluginContext, source: SourceFile): Rewritten | undefined {
  return source.replaceSources((file) => chunkSource(file, emitChunk(context, file))).rewritten();
}

/** Emits the entry of a thread, and gives each chunk its URL. Its user's transform hook calls emitModules(). */
export function chunkPlugin(threadEntries: RegExp = THREAD_ENTRY): Plugin {
  return {
    name: 'taskloom',
    load: {
      order: 'pre',
      filter: { id: threadEntries },
      handler(id) {
        return threadEntries.test(id) ? threadEntryCode(id, emitChunk(this, threadMainOf(id))) : undefined;
      },
    },
    renderChunk(code, { fileName }, { format }) {
      return replaceInChunk(code, URL_OF_CHUNK, (reference) =>
        urlCode(fileName, this.getFileName(Buffer.from(reference, 'hex').toString()), format),
      );
    },
  };
}
