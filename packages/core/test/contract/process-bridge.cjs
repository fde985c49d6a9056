// Loaded first in each child process of the contract suite, whose stage a real BroadcastChannel cannot reach.
const { connect } = require('node:net');
const { createInterface } = require('node:readline');

/** Each is a connection to the test's process, which relays it to the real channel that its first line names. */
globalThis.BroadcastChannel = class {
  #socket = connect({ host: '127.0.0.1', port: Number(process.env.STAGE_PORT), noDelay: true });

  constructor(name) {
    this.postMessage(name);
    this.#socket.on('error', () => {});
    const lines = createInterface(this.#socket).on('error', () => {});
    lines.on('line', (line) => this.onmessage({ data: JSON.parse(line) }));
  }

  postMessage(data) {
    this.#socket.write(`${JSON.stringify(data)}\n`);
  }

  close() {
    this.#socket.end();
  }
};
