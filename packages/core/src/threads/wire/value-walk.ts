import { shared } from '../../task/shared-state.js';
import { hasWarnings } from '../../task/warning.js';
import { builtInFormOf, classFormOf, type Form, readFields } from './forms.js';
import { attempt, isStackOverflow, Kind, kindOf, type ValuePlatform, warnOfLoss } from './object-kinds.js';
import { Attachments, NO_REFERENCES, type References } from './parcel.js';

/** A longer chain of causes is cut here, since it would be too deep to read and the whole error lost. */
const MAX_NESTED_ERRORS = 100;

const NO_VALUES: readonly unknown[] = [];

/** What an object is written as. The first kinds are those of Kind. */
export const enum Way {
  Remote = 20,
  View,
}

/**
 * One walk over a list of values: the rules of G16 that hold whichever codec writes them. Inside an error, what cannot
 * cross is left out, so that the error itself is never lost.
 */
export class ValueWalk {
  attachments: Attachments | undefined = undefined;
  /** How many errors the walk is inside. */
  errorDepth = 0;
  private hasForms = false;
  /** The objects whose forms' heads are being written. */
  private unborn: object[] | undefined = undefined;
  /** Instances of one class come in crowds, as a syntax tree's nodes do. Knowing the last saves a tenth of the time. */
  private lastPlainPrototype: unknown = undefined;
  values = NO_VALUES;
  private references = NO_REFERENCES;

  constructor(private readonly platform: ValuePlatform) {}

  /** `moved` is to be transferred, beside what the values are marked with. */
  start(values: readonly unknown[], references: References, moved: readonly object[] | undefined): this {
    this.values = values;
    this.references = references;
    if (moved !== undefined) this.move(moved);
    return this;
  }

  /** Lets go of the user's values, whether or not the walk was finished. */
  clear(): void {
    this.values = NO_VALUES;
    this.references = NO_REFERENCES;
    this.attachments = this.unborn = this.lastPlainPrototype = undefined;
    this.errorDepth = 0;
    this.hasForms = false;
  }

  needAttachments(): Attachments {
    return (this.attachments ??= new Attachments());
  }

  private move(transferables: readonly object[]): void {
    for (const each of transferables) this.needAttachments().moved.add(each);
  }

  /** Call for each object when it is first met. A mark serves one sending. */
  enter(value: object): void {
    const { transfers } = shared;
    if (transfers?.has(value)) {
      this.move(transfers.get(value)!);
      transfers.delete(value);
    }
    if (this.platform.isProxy(value) && this.errorDepth === 0)
      this.refuse(
        value,
        'A proxy',
        hasWarnings ? ". Send what it stands for, as Vue's toRaw() and MobX's toJS() give it" : '',
      );
  }

  /** Call for each object that is met again. */
  reenter(value: object): void {
    if (this.unborn?.includes(value)) this.refuse(value, 'An instance whose `encode` leads back to it');
  }

  /** For an object whose prototype is not that of `{}`. An array is Plain. */
  wayOf(value: object, prototype: object | null): Form | Kind | Way {
    if (prototype === this.lastPlainPrototype) return Kind.Plain;
    const form = classFormOf(value, prototype);
    if (form !== undefined) return form;
    if (Array.isArray(value)) return Kind.Plain;
    if (ArrayBuffer.isView(value)) return prototype === null ? Kind.Opaque : Way.View;
    const isFunction = typeof value === 'function';
    const kind = isFunction ? Kind.Opaque : kindOf(value, prototype, this.platform);
    if (kind >= Kind.Error) return builtInFormOf(value, kind) ?? Kind.Plain;
    if (kind !== Kind.Instance && kind !== Kind.Opaque) return kind;
    if (this.references.isRemote(value)) return Way.Remote;
    if (isFunction)
      this.refuse(
        value,
        'A function',
        hasWarnings ? '. Only one that bindPostTask() or bindCall() has made can cross' : '',
      );
    if (hasWarnings && this.errorDepth === 0 && prototype !== null && !this.attachments?.moved.has(value))
      warnOfLoss(value, prototype, kind);
    if (kind === Kind.Opaque) return kind;
    this.lastPlainPrototype = prototype;
    return Kind.Plain;
  }

  /** Has `write` take the head of the form of `value`, and then its body. */
  writeForm(value: object, [type, head, body]: Form, write: (part: unknown, index: 1 | 2) => void): void {
    if (typeof type === 'string' || (type >= Kind.Error && type < Way.Remote)) this.hasForms = true;
    (this.unborn ??= []).push(value);
    write(head, 1);
    this.unborn.pop();
    const depth = this.errorDepth;
    if (type === Kind.Error) this.errorDepth++;
    write(body, 2);
    this.errorDepth = depth;
  }

  /** The object itself, or inside an error those of its fields that can cross. */
  fieldsOf(object: object): object {
    if (this.errorDepth === 0) return object;
    const fields = readFields(object, attempt(() => Object.keys(object)) ?? []);
    for (const key of Object.keys(fields)) if (this.isLeftOut(fields[key])) delete fields[key];
    return fields;
  }

  /** Whether the walk is inside an error, and `value` cannot cross. */
  isLeftOut(value: unknown): boolean {
    if (this.errorDepth === 0) return false;
    if (Object(value) !== value) return typeof value === 'symbol';
    const canCross = (object: object): unknown => {
      const prototype = Object.getPrototypeOf(object) as object | null;
      if (typeof object === 'function') return this.references.isRemote(object);
      if (Array.isArray(object) || ArrayBuffer.isView(object) || shared.classes?.has(prototype)) return true;
      const kind = kindOf(object, prototype, this.platform);
      if (kind !== Kind.Opaque) return kind !== Kind.Error || this.errorDepth < MAX_NESTED_ERRORS;
      return this.references.isRemote(object) || this.attachments?.moved.has(object) || structuredClone(object);
    };
    return !attempt(() => canCross(value as object));
  }

  /** The platform's cloning needs less stack for each level of nesting. But it would lose what needs a form. */
  mayLeaveToPlatform(error: unknown): boolean {
    return isStackOverflow(error) && !this.hasForms;
  }

  refuse(value: unknown, what: string, advice = ''): never {
    throw new DOMException(
      `${what}${hasWarnings ? pathTo(value, this.values) : ''} could not be cloned${advice}`,
      'DataCloneError',
    );
  }
}

/** Such as ' at .options.onDone', or ' at [1].onDone' among several values. It runs no getter, so a value behind one is not found. */
function pathTo(wanted: unknown, values: readonly unknown[]): string {
  const paths = new Map<unknown, string>([[values.length === 1 ? values[0] : values, '']]);
  for (const [holder, path] of paths) {
    if (holder === wanted) return path && ` at ${path}`;
    if (typeof holder !== 'object' || holder === null || ArrayBuffer.isView(holder)) continue;
    const add = (value: unknown, step: string): unknown => paths.has(value) || paths.set(value, path + step);
    attempt(() => {
      for (const key of Object.keys(holder)) {
        const step = /^\d+$/.test(key) ? `[${key}]` : /^\w+$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
        add(Object.getOwnPropertyDescriptor(holder, key)!.value, step);
      }
      if (holder instanceof Map || holder instanceof Set) holder.forEach((item: unknown) => add(item, '.values()'));
    });
  }
  return '';
}
