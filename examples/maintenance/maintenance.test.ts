import { execFileSync } from 'node:child_process';
import { EventEmitter } from 'node:events';
import { join } from 'node:path';
import { TaskEnvironment } from 'taskloom/testing';
import { scheduleMaintenance } from './maintenance.js';

test('eleven minutes of maintenance, on virtual time', async () => {
  await using environment = new TaskEnvironment();
  const requests = new EventEmitter();
  const log: string[] = [];
  await using scheduler = scheduleMaintenance(requests, (line) => log.push(line));
  scheduler.start();

  for (const text of ['pear', 'peach', 'plum']) requests.emit('note', text);
  await environment.fastForwardBy(1000);
  expect(log.splice(0)).toEqual(['saved "pear"', 'saved "peach"', 'saved "plum"', 'indexed 1', 'indexed 3']);

  for (const word of ['p', 'pe', 'pea']) {
    requests.emit('search', word);
    await environment.fastForwardBy(100);
  }
  await environment.fastForwardBy(11 * 60_000);
  expect(log).toEqual(['found 2 with "pea"', 'expired 3', 'indexed 0']);
});

test('the program saves every note before it exits', () => {
  const args = ['--import', 'tsx', join(__dirname, 'main.ts')];
  const output = execFileSync(process.execPath, args, { input: 'one\ntwo\nthree\n', encoding: 'utf8' });
  expect(output.match(/saved .*/g)).toEqual(['saved "one"', 'saved "two"', 'saved "three"']);
});
