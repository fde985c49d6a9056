export const negate = (n: number): number => -n;
