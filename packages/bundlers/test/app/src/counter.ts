let count = 0;

export const next = (): number => ++count;

export const edition: string = 'first edition';
