// The process of one library in one scenario. It runs a round whenever it is asked, and is idle in between.
import { scenarios } from './scenarios/index.js';

const [id, name, machine] = process.argv.slice(2);
const runRound = await scenarios[id].prepare(name, JSON.parse(machine));

process.on('message', async () => {
  const { value, cpu } = await runRound();
  process.send({ value, cpu });
});
process.on('disconnect', () => process.exit());
process.send('ready');
