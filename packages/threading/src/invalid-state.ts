import { TaskloomError } from 'taskloom';

export function invalidState(message: string, options?: { cause: unknown }): TaskloomError {
  return new TaskloomError('ERR_INVALID_STATE', message, options);
}
