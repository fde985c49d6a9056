import { currentTask } from 'taskloom';

export async function doubleLater(n, ms) {
  await currentTask().sleep(ms);
  return 2 * n;
}
