import { quote, Reading } from '#core';
import { seal, unseal, type Envelope } from './envelope.js';

export type StoredOutcome =
  | { status: 'completed'; value: unknown }
  | { status: 'failed' | 'timed-out'; error: unknown }
  | { status: 'cancelled' };

const MAX_TEXT = 10_000;

/** Never throws. A result that cannot be stored becomes a failure, and such an error keeps its text alone. */
export function sealOutcome(outcome: StoredOutcome, taskName: string): { outcome: StoredOutcome; envelope: Envelope } {
  try {
    return { outcome, envelope: seal(outcome, `The result of ${taskName}`) };
  } catch (error) {
    if (!('error' in outcome)) return sealOutcome({ status: 'failed', error }, taskName);
    return { outcome, envelope: seal({ ...outcome, error: textOf(outcome.error, error) }, taskName) };
  }
}

function textOf(error: unknown, whyNotStored: unknown): Error {
  const copy = new Error((whyNotStored as Error).message.slice(0, MAX_TEXT));
  for (const field of ['name', 'message', 'stack', 'code']) {
    const text: unknown = Object(error)[field];
    if (typeof text === 'string') Object.assign(copy, { [field]: text.slice(0, MAX_TEXT) });
  }
  return copy;
}

export function unsealOutcome(json: string, id: string, reading = Reading.Lenient): StoredOutcome {
  return unseal(json, `The outcome of task ${quote(id)}`, reading) as StoredOutcome;
}
