import type { Plugin, PluginContext } from 'rollup';
import { chunkSource } from '../calls/chunk-source.js';
import { SCRIPT_OR_MARKUP } from '../calls/parse-source.js';
import { MENTIONS_TASKLOOM, SourceFile } from '../calls/source-file.js';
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

/** Reads a module for a plugin's transform hook, and passes on the warnings. */
export function readModule(context: Pick<PluginContext, 'warn'>, code: string, id: string): SourceFile | undefined {
  // A router may add a query to a file's name. A script in an HTML file has its ending only there.
  const [path] = id.split('?');
  const source = SourceFile.read(code, SCRIPT_OR_MARKUP.test(path) ? path : id);
  for (const { message } of source?.warnings ?? []) context.warn(message);
  return source;
}

/** Makes each thread module an entry of the same build, so that the bundler shares their common files. */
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
    transform: {
      order: 'pre',
      filter: { code: MENTIONS_TASKLOOM },
      handler(code, id) {
        return readModule(this, code, id)
          ?.replaceSources((file) => chunkSource(file, emitChunk(this, file)))
          .rewritten();
      },
    },
    renderChunk(code, { fileName }, { format }) {
      return replaceInChunk(code, URL_OF_CHUNK, (reference) =>
        urlCode(fileName, this.getFileName(Buffer.from(reference, 'hex').toString()), format),
      );
    },
  };
}
