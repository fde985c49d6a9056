import { checkFunction, checkString, optional, wrongArgument } from '../task/argument-checks.js';
import { quote } from '../task/errors.js';
import { checkOptions, type OptionNames } from '../task/option-names.js';
import { type ClassRegistry, shared } from '../task/shared-state.js';
import { warn } from '../task/warning.js';
import { type Form, setField } from './wire/forms.js';
import {
  classNameOf,
  contentsOf,
  hasPrivateFields,
  isPlatforms,
  Kind,
  prototypesOf,
  sourceOf,
} from './wire/object-kinds.js';

type Fields = Record<string, unknown>;

interface Registration {
  readonly name: string;
  readonly type: { prototype: object };
  /** The name of the built-in class that it extends. */
  readonly base: string | undefined;
  readonly encode: ((value: never) => unknown) | undefined;
  readonly decode: ((data: never) => object) | undefined;
}

/** How to make an instance of a built-in class, read what it holds beside its fields, and give it that again. */
interface Base {
  create(): object;
  read(value: object): unknown;
  fill(object: object, contents: never): unknown;
}

const BASES: Record<string, Base | undefined> = {
  Array: {
    create: () => [],
    read: (array) => (array as unknown[]).length,
    fill: (array, length: number) => ((array as unknown[]).length = length),
  },
  Date: {
    create: () => new Date(),
    read: (date) => Date.prototype.getTime.call(date),
    fill: (date, time: number) => Date.prototype.setTime.call(date, time),
  },
  Map: {
    create: () => new Map(),
    read: (map) => contentsOf(map, Kind.Map),
    fill(map, contents: unknown[]) {
      for (let at = 0; at < contents.length; at += 2) Map.prototype.set.call(map, contents[at], contents[at + 1]);
    },
  },
  Set: {
    create: () => new Set(),
    read: (set) => contentsOf(set, Kind.Set),
    fill: (set, contents: unknown[]) => contents.forEach((each) => Set.prototype.add.call(set, each)),
  },
};

const CLASS_OPTIONS: OptionNames<{ name?: unknown; encode?: unknown; decode?: unknown }> = {
  name: 'identifier',
  encode: 'serialize toJSON',
  decode: 'deserialize fromJSON',
};

const isErrorBase = (base: string | undefined): boolean => /Error$|^DOMException$/.test(base ?? '');

/** A form's head is what `decode` is given. Without `decode`, its body is the fields, and what a built-in base holds. */
class Registry implements ClassRegistry {
  private readonly byName = new Map<string, Registration>();
  /** Null for a prototype that is known to have no registered class among its ancestors. */
  private nearest = new WeakMap<object, Registration | null>();
  private readonly own = new WeakMap<object, Registration>();

  add(registration: Registration): void {
    const { name, type } = registration;
    const earlier = this.byName.get(name)?.type;
    // A module that is loaded again makes the same class anew.
    if (earlier !== undefined && sourceOf(earlier) !== sourceOf(type))
      warn(
        `Two classes are registered as ${quote(name)}, and instances of both arrive as the later. Give one a \`name\``,
      );
    this.byName.set(name, registration);
    this.own.set(type.prototype, registration);
    this.nearest = new WeakMap();
  }

  nameOf(prototype: object): string | undefined {
    return this.own.get(prototype)?.name;
  }

  has(prototype: object | null): boolean {
    return this.find(prototype) !== null;
  }

  formOf(value: object, prototype: object | null): Form | undefined {
    const registration = this.find(prototype);
    if (registration === null) return undefined;
    const { name, base, encode, decode } = registration;
    if (decode !== undefined) return [name, encode === undefined ? { ...value } : encode(value as never)];
    return [name, undefined, base === undefined ? { ...value } : [{ ...value }, BASES[base]!.read(value)]];
  }

  create(name: string, head: unknown): object | undefined {
    const { type, base, decode } = this.byName.get(name) ?? {};
    if (type === undefined) return undefined;
    if (decode === undefined) {
      if (head !== undefined) throw new TypeError(`Only the sender has registered ${quote(name)} with a \`decode\``);
      return base === undefined
        ? Object.create(type.prototype)
        : Object.setPrototypeOf(BASES[base]!.create(), type.prototype);
    }
    const value = decode(head as never);
    if (Object(value) === value) return value;
    throw wrongArgument(`The result of \`decode\` for ${quote(name)}`, 'an object', value);
  }

  fill(object: object, name: string, body: unknown): void {
    const registration = this.byName.get(name);
    if (body === undefined || registration === undefined) return;
    const { base, decode } = registration;
    if (decode !== undefined) throw new TypeError(`Only the receiver has registered ${quote(name)} with a \`decode\``);
    const [fields, contents] = (base === undefined ? [body] : body) as [Fields, never];
    for (const key of Object.keys(fields)) setField(object, key, fields[key]);
    if (base !== undefined) BASES[base]!.fill(object, contents);
  }

  private find(prototype: object | null): Registration | null {
    if (prototype === null) return null;
    let found = this.nearest.get(prototype);
    if (found !== undefined) return found;
    found = this.own.get(prototype) ?? this.find(Object.getPrototypeOf(prototype) as object | null);
    // An error has a form of its own, which names its classes.
    if (found !== null && found.decode === undefined && isErrorBase(found.base)) found = null;
    if (
      found !== null &&
      found.decode === undefined &&
      !this.own.has(prototype) &&
      Object.hasOwn(prototype, 'constructor')
    )
      warn(
        `${classNameOf(prototype)} is not registered, so its instances arrive as ${found.name}. Pass it to registerClass()`,
      );
    this.nearest.set(prototype, found);
    return found;
  }
}

/**
 * Lets instances of a class cross as instances, at any depth: to threads, to child processes and into durable stores.
 * Sender and receiver must both register it, so call this in the class's own module.
 *
 * ```ts
 * registerClass(Point);
 * registerClass(Money, { encode: (money) => money.cents, decode: (cents) => new Money(cents) });
 * ```
 *
 * Without options, the instance's own fields are copied to an object with the class's prototype, and no constructor
 * runs. A class with private fields needs `encode`, which gives any value that can cross, and `decode`, which makes an
 * instance of that. `name` is how the two sides know the class. It defaults to the class's own, which a minifier changes.
 */
export function registerClass<T extends object, D = unknown>(
  type: abstract new (...args: never[]) => T,
  options?: { name?: string; encode?(value: T): D; decode?(data: D): T },
): void {
  const prototype: unknown = typeof type === 'function' ? type.prototype : undefined;
  const chain = typeof prototype === 'object' && prototype !== null ? prototypesOf(Object.create(prototype)) : [];
  if (chain.length === 0 || Array.isArray(prototype))
    throw wrongArgument('type', 'a class other than Object and Array', type);
  if (options !== undefined) checkOptions('options', options, CLASS_OPTIONS);
  const name = optional('name', options?.name, checkString) ?? type.name;
  if (typeof name !== 'string' || name === '') throw wrongArgument('name', 'given for a class that has none', name);
  const encode = optional('encode', options?.encode, checkFunction)?.bind(options);
  const decode = (
    encode ? checkFunction('decode', options!.decode) : optional('decode', options?.decode, checkFunction)
  )?.bind(options);
  const builtIn = chain.find((each) => isPlatforms(each) || isGlobal(each));
  const base = builtIn && classNameOf(builtIn);
  if (encode === undefined) {
    if (base !== undefined && !isErrorBase(base) && BASES[base] === undefined)
      throw wrongArgument('encode', `a function, since the state of a ${base} is not in its fields`, encode);
    if (chain.some((each) => !isGlobal(each) && hasPrivateFields(each)))
      warn(
        `${name} has private fields, which do not cross. Give registerClass() an \`encode\` and a \`decode\` for it`,
      );
    if (isErrorBase(base)) shared.errorClasses.set(name, type as { prototype: Error });
  }
  ((shared.classes ??= new Registry()) as Registry).add({ name, type, base, encode, decode });
}

/** Node writes some of the platform's classes, such as URL, in JavaScript. */
function isGlobal(prototype: object): boolean {
  const type = (globalThis as Record<string, unknown>)[classNameOf(prototype)] as { prototype?: object } | undefined;
  return Object.hasOwn(prototype, Symbol.toStringTag) && type?.prototype === prototype;
}
