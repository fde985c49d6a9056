export { answer } from './flaky.mjs';
