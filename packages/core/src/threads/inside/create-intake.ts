import { boardCode } from '#board-code';
import type { ThreadScope } from '../../host/thread-host.js';
import { messageCodec } from '../wire/message-codec.js';
import { PageCodec } from '../wire/page-codec.js';
import type { Codec } from '../wire/parcel.js';
import type { BoardCode } from './board-code.js';
import type { Intake, Post } from './intake.js';
import { MessageIntake } from './message-intake.js';

/** The one place that chooses how tasks reach a thread. With `memory`, the board's code must have come. */
export function createIntake(scope: ThreadScope, post: Post, memory: SharedArrayBuffer | undefined): Intake {
  if (memory !== undefined) return new (boardCode() as BoardCode).BoardIntake(scope, post, memory);
  let codec: Codec | undefined;
  const bytes = (): Codec | undefined => (codec ??= (boardCode() as Partial<BoardCode>).byteCodec?.(scope));
  return new MessageIntake(scope.isPage ? new PageCodec(messageCodec(scope), bytes) : bytes()!, post, scope.host);
}
