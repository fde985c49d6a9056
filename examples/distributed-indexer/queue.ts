// What the poster and the workers agree on. The module is the indexer's own, unchanged; here it is given a name.
import { threadModule } from 'taskloom';

export const QUEUE = 'indexer';

export const digest = threadModule<typeof import('../indexer/digest.js')>(
  new URL('../indexer/digest.js', import.meta.url),
  { name: 'digest' },
);
