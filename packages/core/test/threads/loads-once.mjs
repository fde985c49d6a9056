export { where } from './loads-once.cjs';
