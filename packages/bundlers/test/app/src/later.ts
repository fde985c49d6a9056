import { shortWord } from './words';

export const word = (): string => shortWord('later on');
