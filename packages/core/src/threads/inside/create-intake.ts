import type { ThreadScope } from '../../host/thread-host.js';
import { byteCodec } from '../wire/byte-codec.js';
import { BoardIntake } from './board-intake.js';
import type { Intake, Post } from './intake.js';
import { MessageIntake } from './message-intake.js';

export function createIntake(scope: ThreadScope, post: Post, memory: SharedArrayBuffer | undefined): Intake {
  return memory ? new BoardIntake(scope, post, memory) : new MessageIntake(byteCodec(scope), post, scope.host);
}
