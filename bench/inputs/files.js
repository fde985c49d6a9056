// Real Markdown and JavaScript: what the installed packages ship. The lock file decides which they are.
import { readFileSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { filesBelow } from '../../scripts/output-folder.js';

const installed = (folder) =>
  filesBelow(fileURLToPath(new URL(`../../node_modules/${folder}`, import.meta.url))).sort();
const read = (path) => readFileSync(path, 'utf8');

/** `count` of the items, evenly spread. */
const spread = (items, count) => Array.from({ length: count }, (_, n) => items[Math.floor((n * items.length) / count)]);

let documents;
const allDocuments = () => (documents ??= installed('').filter((path) => /\/readme\.md$/i.test(path)));

export const markdownFiles = (count) => spread(allDocuments(), count).map(read);

/** Sections of those files, each under 1 kB. */
export function markdownSnippets(count) {
  const sections = markdownFiles(400).flatMap((text) => text.split(/\n(?=#)/));
  return spread(
    sections.filter((text) => text.length > 100 && Buffer.byteLength(text) < 1000),
    count,
  );
}

export function scriptFiles(count) {
  const paths = installed('eslint/lib').filter((path) => path.endsWith('.js') && statSync(path).size > 1000);
  return spread(paths, count).map(read);
}
