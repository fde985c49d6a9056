import { type ReactNode, useState } from 'react';
import { SingleThreadTaskRunner, threadModule } from 'taskloom';
import { useTask } from 'taskloom/react';
import { matchesAll, matchOf, wordsOf } from './matching.js';
import type { Product } from './products.js';

const index = threadModule<typeof import('./product-index.js')>(new URL('./product-index.ts', import.meta.url));

// Every search goes to the same worker, so the index is built once.
const runner = new SingleThreadTaskRunner({ name: 'search' });

export function SearchPage(): ReactNode {
  const [query, setQuery] = useState('');
  const { value, error, isPending } = useTask(() => index.search(query), [query], { runner });

  // Until the answer comes, the list keeps those of the last products that also match what is typed now.
  const typed = wordsOf(query);
  const products = value?.products.filter((product) => matchesAll(typed, product)) ?? [];

  let status = `${value?.count.toLocaleString('en')} found`;
  if (isPending) status = value === undefined ? 'Building the index…' : 'Searching…';
  else if (error !== undefined) status = `The search failed: ${String(error)}`;

  return (
    <>
      <h1>Search 100,000 products</h1>
      <p>The index is on a worker, and each key cancels the search before. A word may have one typing mistake.</p>
      <input
        type="search"
        aria-label="Search"
        placeholder="Try “wallnut desk”"
        autoFocus
        value={query}
        onChange={(event) => setQuery(event.target.value)}
      />
      <p role="status">{status}</p>
      <ul aria-busy={isPending}>
        {products.map((product) => (
          <Row key={product.id} product={product} typed={typed} />
        ))}
      </ul>
    </>
  );
}

function Row({ product, typed }: { product: Product; typed: string[] }): ReactNode {
  const isMatch = (word: string): boolean => typed.some((each) => matchOf(each, word.toLowerCase()) > 0);
  const parts = product.name.split(/( )/).map((part, at) => (isMatch(part) ? <mark key={at}>{part}</mark> : part));
  return (
    <li>
      <span>{parts}</span>
      <data value={product.price}>€{product.price.toFixed(2)}</data>
    </li>
  );
}
