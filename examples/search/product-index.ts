// Only the worker loads this file. The page never holds the records, and gets twenty of them at a time.
import { currentTask } from 'taskloom';
import { matchOf, wordsOf } from './matching.js';
import { makeProducts, type Product } from './products.js';

const PAGE_SIZE = 20;

const products = makeProducts(100_000);

const idsByWord = new Map<string, number[]>();
for (const { id, name } of products) {
  for (const word of wordsOf(name)) {
    const ids = idsByWord.get(word);
    if (ids === undefined) idsByWord.set(word, [id]);
    else ids.push(id);
  }
}

/** For each product, how well the best of its words matches. */
function matchesOf(typed: string): Uint8Array {
  const matches = new Uint8Array(products.length);
  for (const [word, ids] of idsByWord) {
    const match = matchOf(typed, word);
    if (match > 0) for (const id of ids) matches[id] = Math.max(matches[id], match);
  }
  return matches;
}

/** How many products match every word of `query`, and the best of them. */
export function search(query: string): { count: number; products: Product[] } {
  let hits = products.map((product) => ({ product, score: 0 }));
  for (const typed of new Set(wordsOf(query))) {
    // Once another key has been pressed, nobody wants this result.
    currentTask()?.throwIfAborted();
    const matches = matchesOf(typed);
    hits = hits.filter(({ product }) => matches[product.id] > 0);
    for (const hit of hits) hit.score += matches[hit.product.id];
  }
  hits.sort((a, b) => b.score - a.score);
  return { count: hits.length, products: hits.slice(0, PAGE_SIZE).map(({ product }) => product) };
}
