import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { shutdownGlobalThreadPool } from 'taskloom';
import { describeContract } from './contract.js';
import { nodePlatform } from './node-platform.js';

/** The other end of process-bridge.cjs. */
const bridge = createServer({ noDelay: true }, (socket) => {
  let channel: BroadcastChannel | undefined;
  socket.on('error', () => {}).on('close', () => channel?.close());
  const lines = createInterface(socket).on('error', () => {});
  lines.on('line', (line) => {
    if (channel !== undefined) return channel.postMessage(JSON.parse(line));
    channel = new BroadcastChannel(JSON.parse(line));
    channel.onmessage = ({ data }) => socket.write(`${JSON.stringify(data)}\n`);
  });
});

const env = { NODE_OPTIONS: `--require ${JSON.stringify(join(__dirname, 'process-bridge.cjs'))}`, STAGE_PORT: '' };

beforeAll(async () => {
  await once(bridge.listen(0, '127.0.0.1'), 'listening');
  env.STAGE_PORT = String((bridge.address() as AddressInfo).port);
});

// Closures run on the event loop whatever the isolation.
describeContract(
  {
    ...nodePlatform,
    poolOptions: { isolation: 'process', env },
    sharedMemory: false,
    openHandles: () => ({
      ...nodePlatform.openHandles!(),
      ports: process.getActiveResourcesInfo().filter((each) => each === 'ProcessWrap').length,
    }),
  },
  ['thread task'],
);

afterAll(async () => {
  await shutdownGlobalThreadPool();
  await once(bridge.close(), 'close');
});
