import { registerErrorClass, TaskloomError } from 'taskloom';
import { createPool, fixture, rejectionOf } from '../../../test/threads/rig.js';

const values = fixture('values');

describe('what a thread throws (G16)', () => {
  let pool;
  beforeEach(() => ({ pool } = createPool()) && undefined);
  const thrown = (kind) => rejectionOf(pool.postTask(values.throwKind(kind)));

  test('a subclass keeps its name, fields and stack, and is an instance of its class once that is registered', async () => {
    const error = await thrown('subclass');
    expect(error).toBeInstanceOf(RangeError);
    expect(error).toMatchObject({ name: 'QuotaError', message: 'over 3', code: 'E_QUOTA', limit: 3 });
    expect(error.stack).toContain('values.cjs');

    class QuotaError extends RangeError {
      constructor() {
        super();
        throw new Error('The constructor must not be called');
      }
    }
    registerErrorClass(QuotaError);
    expect(await thrown('subclass')).toBeInstanceOf(QuotaError);
    expect((await thrown('caused')).cause).toBeInstanceOf(QuotaError);
  });

  test('a class that is not registered arrives as its nearest ancestor that is', async () => {
    class StorageError extends Error {}
    registerErrorClass(StorageError);
    expect(await thrown('unregisteredChild')).toBeInstanceOf(StorageError);
  });

  test('a registered class may read its name from a private field, which the copy lacks', async () => {
    class GuardedError extends Error {
      #name = 'Guarded';
      get name() {
        return this.#name;
      }
    }
    registerErrorClass(GuardedError);
    const error = await thrown('guarded');
    expect(error).toBeInstanceOf(GuardedError);
    expect(error.name).toBe('Guarded');
  });

  test('errors of other shapes keep what can cross', async () => {
    expect(await thrown('system')).toMatchObject({ code: 'ENOENT', syscall: 'open' });
    expect(await thrown('caused')).toMatchObject({ name: 'TypeError', cause: { message: 'over 1', code: 'E_QUOTA' } });
    expect(await thrown('frozen')).toMatchObject({ message: 'cold', degrees: -5 });
    expect(await thrown('otherRealm')).toBeInstanceOf(TypeError);
    expect({ ...(await thrown('awkwardFields')) }).toEqual({ kept: [1] });

    const aggregate = await thrown('aggregate');
    expect(aggregate).toBeInstanceOf(AggregateError);
    expect(aggregate.errors).toEqual([expect.any(SyntaxError), 'two']);

    const dom = await thrown('dom');
    expect(dom).toBeInstanceOf(DOMException);
    expect([dom.name, dom.message, dom.code]).toEqual(['NotFoundError', 'gone', 8]);

    const circular = await thrown('circular');
    expect(circular.cause).toBe(circular);
  });

  test('an error with more causes than any stack can follow keeps the nearest', async () => {
    const error = await thrown('longChain');
    expect([error.message, error.cause.message]).toEqual(['link', 'link']);
  });

  test('a value that is no error arrives as it was', async () => {
    for (const value of ['text', 0, null, undefined, false, 10n, { status: 404 }, [1, 2]]) {
      const handle = pool.postTask(values.throwValue(value));
      expect(await rejectionOf(handle)).toEqual(value);
      expect(handle.status).toBe('failed');
    }
  });

  test('one that cannot cross is explained', async () => {
    for (const kind of ['function', 'symbol']) {
      const error = await thrown(kind);
      expect(error).toBeInstanceOf(TaskloomError);
      expect(error.message).toMatch(/^The error of task "throwKind" cannot cross between threads/);
    }
  });
});

test.each([undefined, {}, class NotAnError {}, () => {}])('registerErrorClass refuses %p', (type) => {
  expect(() => registerErrorClass(type)).toThrow(/^type must be a named class that extends Error/);
});
