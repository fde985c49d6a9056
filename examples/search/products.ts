// A made-up catalogue, the same on every run. A real app would fetch its records here, on the worker.

export interface Product {
  readonly id: number;
  readonly name: string;
  readonly price: number;
}

const SYLLABLES = 'al bra cor del en fjo gra hol is jun kal lun mor nor ol pra quin ros sol tor ul ven wik yor'.split(
  ' ',
);
const STYLES = 'Antique Compact Curved Folding Heavy Low Modern Narrow Outdoor Painted Round Rustic Tall Wide'.split(
  ' ',
);
const MATERIALS = 'bamboo birch brass copper cork glass leather linen marble oak pine rattan steel walnut'.split(' ');
const KINDS = 'armchair basket bench bookcase cabinet clock desk lamp mirror shelf sofa stool table vase'.split(' ');

export function makeProducts(count: number): Product[] {
  let seed = 1;
  function below(limit: number): number {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    return Math.floor((seed / 2 ** 32) * limit);
  }
  const pick = (words: string[]): string => words[below(words.length)];

  return Array.from({ length: count }, (_, id) => {
    const series = (pick(SYLLABLES) + pick(SYLLABLES) + pick(SYLLABLES) + pick(SYLLABLES)).toUpperCase();
    const name = `${pick(STYLES)} ${pick(MATERIALS)} ${pick(KINDS)} ${series}`;
    return { id, name, price: 9.95 + below(900) };
  });
}
