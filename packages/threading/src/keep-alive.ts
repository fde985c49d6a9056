import { host, type HostTimer } from '#core';

const DAY_MS = 86_400_000;

/** Holds the process open until `work` settles. */
export async function keepAliveUntil<T>(work: PromiseLike<T>): Promise<T> {
  let timer: HostTimer;
  const renew = (): void => void (timer = host.setTimer(renew, DAY_MS));
  renew();
  try {
    return await work;
  } finally {
    timer!.cancel();
  }
}
