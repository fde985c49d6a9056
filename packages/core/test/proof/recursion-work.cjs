const { threadId } = require('node:worker_threads');
const { createTaskRunner, currentTask, postTask, threadModule } = require('taskloom');

const self = threadModule(__filename);

const ways = {
  'its runner': (task, options) => currentTask().runner.postTask(task, options),
  'the imported postTask': postTask,
  'a runner of its own': (task, options) => createTaskRunner(options).postTask(task),
};

exports.leaf = ({ gate, ms }) => {
  Atomics.wait(gate, 0, 0, ms);
  return { leaves: 1, threads: [threadId] };
};

/** Resolves to how many leaves there were, and every thread that ran a part of the tree. */
exports.fork = async (way, depth, width, wait) => {
  const post = () =>
    depth === 1 ? ways[way](self.leaf(wait), { mayBlock: true }) : ways[way](self.fork(way, depth - 1, width, wait));
  const parts = await Promise.all(Array.from({ length: width }, post));
  return {
    leaves: parts.reduce((sum, part) => sum + part.leaves, 0),
    threads: [...new Set([threadId, ...parts.flatMap((part) => part.threads)])],
  };
};
