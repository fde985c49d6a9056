import type { HostThread, OutputWriter, ThreadListener } from '../../../host/thread-host.js';
import { messageOf } from '../../../task/errors.js';
import { keepParcel, type PackedValues, packParcel, type Parcel } from '../../wire/parcel.js';
import type { MessageToThread } from '../../wire/protocol.js';
import type { LaneSettings } from '../lane-settings.js';
import { createTransport } from './create-transport.js';
import { ReferenceTable } from './reference-table.js';
import type { Transport } from './transport.js';

/** Stands in for a worker that could not be started. */
const NO_THREAD: HostThread = { id: -1, post() {}, receive: () => false, keepAlive() {}, terminate() {} };

/** Starts one worker, and carries messages and values to and from it. */
export class Connection {
  readonly transport: Transport;
  readonly thread: HostThread;
  readonly references: ReferenceTable;
  /** Takes the worker's output. */
  readonly write: OutputWriter;

  constructor({ pool, options: { host }, threadSettings }: LaneSettings, listener: ThreadListener) {
    this.transport = createTransport(host, pool.host, (memory) => {
      try {
        return host.start(threadSettings, memory, listener);
      } catch (cause) {
        pool.host.nextTurn(() => listener.onExit({ summary: `could not be made: ${messageOf(cause)}`, cause }));
        return NO_THREAD;
      }
    });
    this.thread = this.transport.thread;
    this.references = new ReferenceTable(this.thread, pool.host, host);
    this.write = threadSettings.createWriter?.() ?? host.write;
  }

  post(message: MessageToThread): void {
    this.thread.post(message);
  }

  /** Good until the next call. Throws if reading the values does. */
  encode(values: readonly unknown[], moved?: readonly object[]): Parcel {
    return this.transport.codec.encode(values, this.references, moved);
  }

  /** Throws an UnreadableValues. With `isRelayed`, the values are only on their way to another worker. */
  decode(values: PackedValues, isRelayed = false): unknown[] {
    return this.transport.codec.fromMessage(values, this.references, isRelayed);
  }

  /** Sends the message that `build` makes of a parcel that has been kept. Throws if that cannot cross. */
  postParcel(parcel: Parcel, build: (packed: PackedValues) => MessageToThread): void {
    const { references } = this;
    const { lastId } = references;
    try {
      const transferables: object[] = [];
      this.thread.post(build(packParcel(parcel, references, transferables)), transferables);
    } catch (error) {
      references.releaseAfter(lastId);
      throw error;
    }
  }

  postValues(
    values: readonly unknown[],
    moved: readonly object[] | undefined,
    build: (packed: PackedValues) => MessageToThread,
  ): void {
    this.postParcel(keepParcel(this.encode(values, moved)), build);
  }
}
