import { IN_DEFAULT, LIVE } from '../../host/bundle-hooks.js';
import type { ThreadScope } from '../../host/thread-host.js';
import { invalidState, messageOf, quote, TaskloomError } from '../../task/errors.js';
import { CallKind, type ModuleAddress } from '../../task/thread-call.js';
import { warn } from '../../task/warning.js';
import { FailedLoads } from './failed-loads.js';

type Callable = (args: unknown[]) => unknown;
type Members = Record<PropertyKey, unknown>;

/** A call target, as a thread knows it. */
export interface KnownTarget {
  readonly module: ModuleAddress;
  readonly exportName: string;
  readonly kind: CallKind;
  readonly taskName: string;
  /** Set once its module has loaded. */
  call?: Callable;
}

/** Under a development server, each task asks for its module again. */
const isLive = ({ importer }: ModuleAddress): boolean => importer?.endsWith(LIVE) === true;

/** A `data:` URL is the whole of a module's text. */
const quoteSource = (source: string): string => quote(source.replace(/^(data:[^,]*,)[^]{60,}/, '$1…'));

/** Finds the code behind a call target: loads modules, and keeps the objects that live on this thread. */
export class CallResolver {
  readonly failedLoads: FailedLoads;
  private readonly modules = new Map<string, unknown>();
  /** Each object, or what its constructor threw, which every call to it then throws too. */
  private readonly objects = new Map<unknown, { instance: Members } | { error: unknown }>();

  constructor(
    private readonly scope: Pick<ThreadScope, 'loadModule'>,
    private readonly served: Readonly<Record<string, object>>,
    now: () => number,
  ) {
    this.failedLoads = new FailedLoads(now);
  }

  /** Disposes of the objects that still live here, the newest first. */
  async disposeAll(onError: (error: unknown) => void): Promise<void> {
    for (const id of [...this.objects.keys()].reverse()) await this.dispose(id).catch(onError);
  }

  /** Never rejects: what goes wrong is thrown by the function that it gives, as that task's failure. */
  async resolve(target: KnownTarget): Promise<Callable> {
    const { kind, exportName } = target;
    if (kind === CallKind.Method) return (target.call = ([id, ...args]) => this.callMethod(id, exportName, args));
    if (kind === CallKind.Dispose) return (target.call = ([id]) => this.dispose(id));
    const isExport = kind !== CallKind.Construct;
    try {
      const exports = await this.load(target.module);
      const found = this.exportOf(exports, target) as ((...args: unknown[]) => unknown) &
        (new (...args: unknown[]) => Members);
      if (kind === CallKind.Uncalled && found.length > 0)
        warn(
          `${quote(exportName)} takes arguments, but was posted without any. Call it: postTask(module.${exportName}(…))`,
        );
      const call: Callable = isExport
        ? (args) => found.apply(exports, args)
        : ([id, ...args]) => this.construct(id, () => new found(...args));
      return isLive(target.module) ? call : (target.call = call);
    } catch (error) {
      const fail = (): never => {
        throw error;
      };
      return isExport ? fail : ([id]) => this.construct(id, fail);
    }
  }

  private async load(address: ModuleAddress): Promise<unknown> {
    const { source, name, importer } = address;
    const { served, modules } = this;
    for (const key of [source, name]) if (key !== undefined && Object.hasOwn(served, key)) return served[key];
    const file = source.endsWith(IN_DEFAULT) ? source.slice(0, -IN_DEFAULT.length) : source;
    try {
      const key = importer === undefined ? source : `${source} from ${importer}`;
      if (!modules.has(key) || isLive(address)) {
        const loaded = await this.scope.loadModule(this.failedLoads.addressOf(file), importer);
        modules.set(key, file === source ? loaded : ((loaded as Members).default ?? loaded));
      }
      return modules.get(key);
    } catch (cause) {
      this.failedLoads.note(file, cause);
      const names = Object.keys(served).map(quote).join(', ');
      const hint = names === '' ? '' : ` (this thread serves ${names})`;
      const message = `Thread module ${quoteSource(source)} failed to load${hint}: ${messageOf(cause)}`;
      throw new TaskloomError('ERR_MODULE_LOAD', message, { cause });
    }
  }

  /** Only a module's own exports can be called: a stored task must not be able to name `constructor`, say. */
  private exportOf(loaded: unknown, { module, exportName }: KnownTarget): unknown {
    const exports = Object(loaded) as Members;
    const found = Object.hasOwn(exports, exportName)
      ? exports[exportName]
      : exportName === 'default'
        ? loaded
        : undefined;
    if (typeof found === 'function') return found;
    const functions = Object.keys(exports).filter((key) => typeof exports[key] === 'function');
    const message = `Thread module ${quoteSource(module.source)} exports no function ${quote(exportName)}`;
    throw new TaskloomError('ERR_NOT_FOUND', `${message}. It has: ${functions.slice(0, 20).join(', ') || 'none'}`);
  }

  private construct(id: unknown, create: () => Members): void {
    try {
      this.objects.set(id, { instance: create() });
    } catch (error) {
      this.objects.set(id, { error });
      throw error;
    }
  }

  private callMethod(id: unknown, name: string, args: unknown[]): unknown {
    const entry = this.objects.get(id);
    if (entry === undefined)
      throw invalidState('object-disposed', `Cannot call ${quote(name)}: the object was disposed, or never made`);
    if ('error' in entry) throw entry.error;
    const method = entry.instance[name];
    if (typeof method !== 'function')
      throw new TaskloomError('ERR_NOT_FOUND', `The object has no method ${quote(name)}`);
    return method.apply(entry.instance, args);
  }

  private async dispose(id: unknown): Promise<void> {
    const entry = this.objects.get(id);
    this.objects.delete(id);
    if (entry === undefined || 'error' in entry) return;
    const method = entry.instance[Symbol.asyncDispose] ?? entry.instance[Symbol.dispose];
    if (typeof method === 'function') await method.call(entry.instance);
  }
}
