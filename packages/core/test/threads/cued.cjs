// Tasks that go by files, which work in a child process too. `cues` is a folder, and each cue is a file in it.
const { existsSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { threadModule } = require('taskloom');

const self = threadModule(__filename);

const give = (exports.give = (cues, name) => writeFileSync(join(cues, name), ''));

const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

function blockFor(cues, name) {
  while (!existsSync(join(cues, name))) pause(1);
}

/** Blocks before its first await, or after it. It says 'done' once its result has been sent. */
exports.block = async (cues, isAfterAwait) => {
  if (isAfterAwait) await sleep(1);
  give(cues, 'began');
  blockFor(cues, 'go');
  await sleep(1);
  setImmediate(() => give(cues, 'done'));
  return 'finished';
};

exports.postThenCancel = async (cues, runner, delayMs) => {
  const handle = runner.postTask(self.give(cues, 'ran'), { delayMs });
  await sleep(1);
  blockFor(cues, 'go');
  handle.cancel();
  give(cues, 'done');
  while (!existsSync(join(cues, 'end'))) await sleep(1);
};

/** Gives a cue as each item is sent. The sending of item `heldAt` blocks until 'go', and a while longer. */
exports.stream = function* (cues, heldAt) {
  for (let count = 1; ; count++) {
    yield {
      get count() {
        give(cues, `made ${count}`);
        if (count !== heldAt) return count;
        blockFor(cues, 'go');
        pause(20);
        return count;
      },
    };
  }
};

exports.log = (lines) => {
  while (lines-- > 0) process.stdout.write(`${'word '.repeat(100)}\n`);
};
