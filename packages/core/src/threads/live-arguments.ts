// The arguments that stay on the pool's thread, and that a worker asks for answers. Node loads them at their first use.
export { bindCall } from './bind-call.js';
export { streamed } from './streamed.js';
