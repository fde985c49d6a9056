// The process of one library in one scenario. It runs a round whenever it is asked, and is idle in between.
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const [file, id, name, machine] = process.argv.slice(2);

// Not --expose-gc from the start: with any V8 flag, Node compiles its own modules afresh on every thread.
globalThis.gc ??= () => {
  require('node:v8').setFlagsFromString('--expose-gc');
  globalThis.gc = require('node:vm').runInNewContext('gc');
  globalThis.gc();
};

const { default: scenarios } = await import(`./scenarios/${file}.js`);
const runRound = await scenarios[id].prepare(name, JSON.parse(machine));

process.on('message', async (round) => {
  const { value, cpu, main } = await runRound(round);
  process.send({ value, cpu, main });
});
process.on('disconnect', () => process.exit());
process.send('ready');
