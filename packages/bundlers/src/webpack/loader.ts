import { runtimeFile } from '../own-files.js';
import { type Context, editAppFile } from '../table/app-files.js';

/** In a module's `buildInfo`, which lasts through webpack's caches. */
export interface ModuleNotes {
  /** The thread modules that it names. */
  taskloomModules?: string[];
}

export interface CompilationNotes {
  /** What the plugin has written for the table and the version, by their modules' identifiers. */
  taskloomTexts?: Map<string, string>;
}

export default function loader(this: Context, text: string, inputMap?: string): void {
  const done = this.async();
  if (this.resourcePath === runtimeFile('table') || this.resourcePath === runtimeFile('version')) {
    // Each compilation starts from the empty one, since an old table may import a file that is gone.
    this.cacheable(false);
    return done(null, (this._compilation as CompilationNotes).taskloomTexts?.get(this._module!.identifier()) ?? text);
  }
  editAppFile(this, text, 'webpack-setup').then((source) => {
    if (source !== undefined) (this._module!.buildInfo as ModuleNotes).taskloomModules = source.threadModules;
    const rewritten = source?.rewritten();
    done(null, rewritten?.code ?? text, inputMap ?? (rewritten && { ...rewritten.map }));
  }, done);
}
