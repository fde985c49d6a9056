import { next } from './counter';
import { shortWord } from './words';

Object.assign(globalThis, { hasText: true });

export const count = (): number => next();
export default (text: string): string => shortWord(text);
