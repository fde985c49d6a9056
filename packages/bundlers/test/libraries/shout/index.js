import { postTask, threadModule } from 'taskloom';

const work = threadModule(new URL('./work.js', import.meta.url));

export const shout = (text) => postTask(work.shout(text));
