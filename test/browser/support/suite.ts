type Hook = () => unknown;

export interface SuiteTest {
  name: string;
  run(): Promise<void>;
}

/**
 * Calls `declare` with stand-ins for `describe`, `test`, `beforeEach` and `afterEach`, and returns the tests that it
 * declares. It runs under jest to learn their names, and again in the page to run them.
 */
export function collectTests(declare: () => void): SuiteTest[] {
  const tests: SuiteTest[] = [];
  const groups = [{ name: '', before: [] as Hook[], after: [] as Hook[] }];

  const standIns = {
    // Hidden under jest too, or tests would be declared that a page does not have.
    Buffer: undefined,
    describe(name: string, body: () => void) {
      groups.push({ name, before: [], after: [] });
      body();
      groups.pop();
    },
    beforeEach: (hook: Hook) => groups.at(-1)!.before.push(hook),
    afterEach: (hook: Hook) => groups.at(-1)!.after.push(hook),
    test(name: string, body: Hook) {
      const path = [...groups];
      tests.push({
        name: [...path.map((group) => group.name), name].join(' ').trim(),
        async run() {
          const failures: unknown[] = [];
          const attempt = async (...steps: Hook[]) => {
            try {
              for (const step of steps) await step();
            } catch (error) {
              failures.push(error);
            }
          };
          await attempt(...path.flatMap((group) => group.before), body);
          for (const hook of path.toReversed().flatMap((group) => group.after)) await attempt(hook);
          if (failures.length > 0) throw failures[0];
        },
      });
    },
  };

  const real = Object.fromEntries(Object.keys(standIns).map((key) => [key, Reflect.get(globalThis, key)]));
  Object.assign(globalThis, standIns);
  try {
    declare();
  } finally {
    Object.assign(globalThis, real);
  }
  return tests;
}
