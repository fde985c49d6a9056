// What the build's rewrites of compiled code share.
import { parse } from 'acorn';

export const parseModule = (code) => parse(code, { ecmaVersion: 'latest', sourceType: 'module' });

/** Calls `visit` with each node and its parent, parents first. */
export function walk(node, visit, parent) {
  visit(node, parent);
  for (const key in node) {
    const value = node[key];
    if (Array.isArray(value)) value.forEach((child) => child && walk(child, visit, node));
    else if (typeof value?.type === 'string') walk(value, visit, node);
  }
}
