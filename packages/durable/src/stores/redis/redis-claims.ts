import type { Claimed, Claims, Settlement } from '../claims.js';
import { CLAIM, SETTLE, SWEEP } from './bullmq-scripts.js';
import { counted, type Argument, type Scripts } from './scripts.js';

type Digits = string | number;
type JobReply = [
  id: string,
  data: string,
  cancelled: number,
  postedAt: Digits,
  attemptsMade: Digits,
  stalls: Digits,
  band: Digits,
  line: string | null,
  position: string,
];
type ClaimReply = [jobs: JobReply[], waitMs: number, isCapped: number, heldBackBy: Claimed['heldBackBy'] | ''];

function verdictArguments({
  job,
  verdict,
}: Settlement): [kind: string, text: string, detail: Argument, made: Argument] {
  switch (verdict?.kind) {
    case 'finish':
      return [verdict.kind, verdict.outcome, verdict.ending, ''];
    case 'set-aside':
      return [verdict.kind, verdict.outcome, 'failed', ''];
    case 'retry':
      return [verdict.kind, verdict.outcome, verdict.afterMs, verdict.attemptsMade];
    case 'hand-back':
      return [verdict.kind, verdict.name ?? '', job.position ?? '', ''];
    default:
      return [verdict?.kind ?? '', '', '', ''];
  }
}

export function redisClaims(scripts: Scripts): Claims {
  const claim = scripts.define<ClaimReply>(CLAIM);
  const settle = scripts.define<number[]>(SETTLE);
  const sweep = scripts.define<number>(SWEEP);

  return {
    async claim({ count, steps, token, lockMs, skippedNames, skippedStalls = '' }) {
      const args = [token, lockMs, count, skippedStalls, ...counted(skippedNames)];
      for (const step of steps) args.push(step.band, step.count);
      const [replies, waitMs, isCapped, heldBackBy] = await claim(args);
      const jobs = replies.map(([jobId, data, cancelled, postedAt, made, stalls, band, line, position]) => ({
        jobId,
        data,
        line: line || undefined,
        position,
        band: Number(band),
        isCancelled: cancelled === 1,
        postedAt: Number(postedAt),
        attemptsMade: Number(made),
        stalls: Number(stalls),
      }));
      return {
        jobs,
        waitMs: waitMs < 0 ? undefined : waitMs,
        isCapped: isCapped === 1,
        heldBackBy: heldBackBy || undefined,
      };
    },

    async settle(settlements) {
      const args: Argument[] = [];
      for (const each of settlements)
        args.push(each.job.jobId, each.token, each.progress ?? '', ...verdictArguments(each));
      return (await settle(args)).map((at) => settlements[at]);
    },

    sweep: async (before, limit) => (await sweep([before, limit])) === limit,
  };
}
