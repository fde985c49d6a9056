const assert = require('node:assert');
const { threadModule, transfer } = require('taskloom');

const work = threadModule(__filename);

const bytesOf = (id, length) => new Uint8Array(length).fill(id % 251);

/** Objects that have been sent with a transfer, to be given new bytes and sent without one. */
const sentBefore = [];

/** The ways in which a post's bytes are made an argument. */
const KINDS = {
  moved: ({ buffer }) => transfer(buffer, [buffer]),
  movedInside: (bytes) => transfer({ bytes }, [bytes.buffer]),
  movedDeep: (bytes) => ({ inner: transfer({ bytes }, [bytes.buffer]) }),
  reused: (bytes) => Object.assign(sentBefore.pop() ?? {}, { bytes }),
  copied: ({ buffer }) => buffer,
  text: (bytes) => bytes.join(),
};

const markedIn = (value) => value.inner ?? value;
const bufferOf = (value) => markedIn(value).bytes?.buffer ?? value;

/** The arguments stand in the order of `post.layout`, and the post itself comes last. `remotes` has the callback, and the runners by level. */
function send(post, remotes) {
  const { id, length, layout, level, options } = post;
  const args = layout.map((kind) => (kind in KINDS ? KINDS[kind](bytesOf(id, length)) : remotes[kind]));
  return remotes[level].postTask(work.run(...args, post), options).then(
    (result) => {
      layout.forEach((kind, index) => {
        if (kind in KINDS && kind !== 'text')
          assert.equal(
            bufferOf(args[index]).byteLength,
            /^moved/.test(kind) ? 0 : length,
            `G16: ${kind} in post ${id}`,
          );
      });
      sentBefore.push(...args.filter((_, index) => /^moved./.test(layout[index])).map(markedIn));
      assert.deepEqual(new Uint8Array(result.buffer), bytesOf(id, length), `G16: the result of post ${id}`);
    },
    (error) => assert.equal(error.message, `post ${id}`),
  );
}

exports.send = send;

exports.run = async (...args) => {
  const { id, length, layout, children, failures, attempts } = args.pop();
  const given = Object.fromEntries(layout.map((kind, index) => [kind, args[index]]));
  for (const kind of layout.filter((each) => each in KINDS)) {
    const text = kind === 'text' ? given.text : new Uint8Array(bufferOf(given[kind])).join();
    assert(text === bytesOf(id, length).join(), `G16: ${kind} did not arrive whole in post ${id}`);
  }
  given.callback(id);
  if (Atomics.add(new Int32Array(attempts), id, 1) < failures) throw new Error(`post ${id}`);
  await Promise.all(children.map((child) => send(child, given)));
  const result = bytesOf(id, length);
  return transfer(result, [result.buffer]);
};
