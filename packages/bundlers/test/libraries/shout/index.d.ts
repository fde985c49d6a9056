export function shout(text: string): PromiseLike<string>;
