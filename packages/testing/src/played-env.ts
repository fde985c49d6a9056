type Env = Readonly<Record<string, string>>;

const played = new Set<{ readonly env: Env; isRunning(): boolean }>();
let real: NodeJS.ProcessEnv;

function envNow(): Env {
  for (const { env, isRunning } of played) if (isRunning()) return env;
  return {};
}

const withPlayedEnv: ProxyHandler<NodeJS.ProcessEnv> = {
  get: (target, key) => Reflect.get(Object.hasOwn(envNow(), key) ? envNow() : target, key),
  set: (target, key, value) => Reflect.set(target, key, value),
  has: (target, key) => key in envNow() || key in target,
  ownKeys: (target) => [...new Set([...Reflect.ownKeys(target), ...Object.keys(envNow())])],
  getOwnPropertyDescriptor: (target, key) =>
    Reflect.getOwnPropertyDescriptor(envNow(), key) ?? Reflect.getOwnPropertyDescriptor(target, key),
};

/** Adds to `process.env` for the code of one played thread, and not for the test's. Returns what undoes that. */
export function playEnv(env: Env, isRunning: () => boolean): () => void {
  const entry = { env, isRunning };
  if (played.size === 0) process.env = new Proxy((real = process.env), withPlayedEnv);
  played.add(entry);
  return () => {
    if (played.delete(entry) && played.size === 0) process.env = real;
  };
}
