import { sharedInternals } from '../task/shared-state.js';
import type { PostedTask } from './posted-task.js';

/** Each sees every task of every pool let go of its body. So streamed() closes a source whose task never started. */
export const { releaseWatchers } = sharedInternals('release', {
  releaseWatchers: new Set<(task: PostedTask) => void>(),
});
