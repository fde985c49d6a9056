// The client of the server scenario: for each message, a fixed number of requests to a port on loopback.
// It speaks just enough HTTP to leave the cores to the server.
import { once } from 'node:events';
import { connect } from 'node:net';
import { quantile, times } from './measure.js';

/** Resolves to the length of the response's body. */
function get(socket, path) {
  return new Promise((resolve) => {
    let [length, missing] = [undefined, 0];
    socket.on('data', function onData(chunk) {
      if (length === undefined) {
        const headLength = chunk.indexOf('\r\n\r\n') + 4;
        length = Number(/content-length: (\d+)/i.exec(chunk.toString('latin1', 0, headLength))[1]);
        missing = headLength + length;
      }
      if ((missing -= chunk.length) > 0) return;
      socket.off('data', onData);
      resolve(length);
    });
    socket.write(`GET /${path} HTTP/1.1\r\nHost: localhost\r\n\r\n`);
  });
}

process.on('message', async ({ port, requests, connections, pages }) => {
  const sockets = times(connections, () => connect(port, '127.0.0.1').setNoDelay());
  await Promise.all(sockets.map((socket) => once(socket, 'connect')));
  const latencies = [];
  let [sent, bytes] = [0, 0];
  const startedAt = performance.now();
  await Promise.all(
    sockets.map(async (socket) => {
      while (sent < requests) {
        const sentAt = performance.now();
        const length = await get(socket, sent++ % pages);
        bytes += length;
        latencies.push(performance.now() - sentAt);
      }
      socket.end();
    }),
  );
  process.send({ ms: performance.now() - startedAt, p99: quantile(latencies, 0.99), bytes });
});
process.on('disconnect', () => process.exit());
