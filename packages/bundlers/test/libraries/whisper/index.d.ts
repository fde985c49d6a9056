export function whisper(text: string): PromiseLike<string>;
