import { check, timed } from '../measure.js';
import { PLAIN_PEERS, pools } from '../pools.js';

export default {
  start: {
    title: 'From the import to the first thread result',
    unit: 'ms',
    ours: 'taskloom',
    peers: [...PLAIN_PEERS, 'piscina: one thread at first', 'tinypool: one thread at first'],
    limit: 'bare Worker',
    trials: 15,
    rounds: 1,
    warmUps: 0,
    prepare: (name) => () => timed(1, async () => check((await (await pools[name]())('double', 21)) === 42, 'double')),
  },
};
