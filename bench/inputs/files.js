// Real Markdown and JavaScript: what the installed packages ship. The lock file decides which they are.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { filesBelow } from '../../scripts/output-folder.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const read = (path) => readFileSync(path, 'utf8');

/** `count` of the items, evenly spread. */
const spread = (items, count) => Array.from({ length: count }, (_, n) => items[Math.floor((n * items.length) / count)]);

function readmes() {
  const packages = Object.keys(JSON.parse(read(join(root, 'package-lock.json'))).packages).filter(Boolean);
  return packages
    .map((folder) => join(root, folder))
    .filter(existsSync)
    .flatMap((folder) => readdirSync(folder).flatMap((name) => (/^readme\.md$/i.test(name) ? join(folder, name) : [])));
}

export const markdownFiles = (count) => spread(readmes(), count).map(read);

/** Sections of those files, each under 1 kB. */
export function markdownSnippets(count) {
  const sections = markdownFiles(400).flatMap((text) => text.split(/\n(?=#)/));
  return spread(
    sections.filter((text) => text.length > 100 && Buffer.byteLength(text) < 1000),
    count,
  );
}

export function scriptFiles(count) {
  const paths = filesBelow(join(root, 'node_modules/eslint/lib'))
    .sort()
    .filter((path) => path.endsWith('.js') && statSync(path).size > 1000);
  return spread(paths, count).map(read);
}
