// A thread module, for its types alone.
export declare function add(a: number, b: number): number;
export declare function read(path: string, options?: { limit: number }): Promise<Uint8Array>;
export declare function version(): string;
export declare function lines(path: string): AsyncGenerator<string>;
export declare function digits(): Generator<number>;
export declare function watch(onProgress: (done: number) => void): void;
export declare function delegate(runner: import('taskloom').RemoteTaskRunner): void;
export declare const limit: number;

export declare class Store {
  constructor(path: string);
  size: number;
  get(key: string): string | undefined;
  put(key: string, value: string): Promise<boolean>;
}

export declare function parse(text: string): number;
export declare function parse(text: string, asList: true): Promise<number[]>;
export declare function parse(bytes: Uint8Array): bigint;
export declare function first<T>(items: T[]): T;
export declare function longest<T extends { length: number }>(items: T[]): T;
