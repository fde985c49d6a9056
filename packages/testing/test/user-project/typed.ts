import { currentTask } from 'taskloom';

enum Factor {
  Double = 2,
}

export async function doubleLater(n: number, ms: number): Promise<number> {
  await currentTask()!.sleep(ms);
  return Factor.Double * n;
}
