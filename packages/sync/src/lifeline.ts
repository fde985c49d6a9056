import { MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';

/** Bun and Deno give ports other rules. */
const IS_NODE = process.versions.bun === undefined && process.versions.deno === undefined;

/**
 * Tells a blocked caller that its thread has gone without a word, as one does that runs out of memory or cannot start.
 * Node says so only through the event loop. But the thread's ports close with it, and a closed port cannot be moved.
 */
export class Lifeline {
  /** For the thread to hold. */
  readonly farEnd: MessagePort;
  private port: MessagePort;

  constructor() {
    ({ port1: this.port, port2: this.farEnd } = new MessageChannel());
  }

  isCut(): boolean {
    if (!IS_NODE) return false;
    // A port learns of the closing as it reads.
    receiveMessageOnPort(this.port);
    const { port1, port2 } = new MessageChannel();
    try {
      port1.postMessage(this.port, [this.port]);
      this.port = receiveMessageOnPort(port2)!.message as MessagePort;
      return false;
    } catch {
      return true;
    } finally {
      port1.close();
    }
  }
}
