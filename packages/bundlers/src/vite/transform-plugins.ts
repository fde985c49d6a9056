import { SourceMap, type SourceMapping, type SourceMapPayload } from 'node:module';
import type { PluginContext } from 'rollup';
import type { Environment, Plugin } from 'vite';
import { MENTIONS_TASKLOOM, type Rewritten, SourceFile } from '../calls/source-file.js';
import { resolverOf, sourcePathOf } from '../rollup/read-module.js';

type Context = PluginContext & { environment: Environment; getCombinedSourcemap(): object };

export interface Transform {
  readonly apply: 'serve' | 'build';
  isForPage(environment: Environment): boolean;
  edit(context: Context, source: SourceFile): Promise<Rewritten | undefined> | Rewritten | undefined;
}

/** The line of the file from which a place in its compiled code was made. */
function originalLine(context: Context, line: number, column: number): number {
  const map = new SourceMap(context.getCombinedSourcemap() as SourceMapPayload);
  return ((map.findEntry(line - 1, column) as Partial<SourceMapping>).originalLine ?? line - 1) + 1;
}

/**
 * Shows `transform` each file that imports taskloom. A script is read as it was written, ahead of other plugins. A
 * file of any other kind, such as Astro's or MDX, is read once its own plugin has made a script of it.
 */
export function transformPlugins(transform: Transform): Plugin[] {
  const pluginFor = (isCompiled: boolean): Plugin => ({
    name: `taskloom:${transform.apply}:${isCompiled ? 'compiled' : 'source'}`,
    apply: transform.apply,
    enforce: isCompiled ? undefined : 'pre',
    transform: {
      order: isCompiled ? undefined : 'pre',
      filter: { code: MENTIONS_TASKLOOM },
      async handler(code, id) {
        const context = this as unknown as Context;
        const path = sourcePathOf(id);
        if (isCompiled !== (path === undefined)) return undefined;
        const source = path ? SourceFile.read(code, path) : SourceFile.readCompiled(code, id.split('?')[0]);
        if (source === undefined) return undefined;
        if (transform.isForPage(this.environment)) await source.addPackages(resolverOf(context));
        for (const { text, line, column } of source.warnings) {
          this.warn(source.describe({ text, line: isCompiled ? originalLine(context, line, column) : line }));
        }
        return transform.edit(context, source);
      },
    },
  });
  return [pluginFor(false), pluginFor(true)];
}
