// Shortens the members that our classes use on each other, which `private` cannot mark. A name is changed everywhere
// or nowhere, so it is enough to know that nothing outside the build can mean it. When in doubt, it stays.
import MagicString from 'magic-string';
import { parseModule, walk } from './syntax-tree.js';

const FIRST = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789';
const SECOND = `abcdefghijklmnopqrstuvwxyz${FIRST}`;

/** Private members have `$` and a small letter, so the two kinds never meet. */
function shortName(index) {
  const rest = Math.floor(index / FIRST.length);
  return `$${FIRST[index % FIRST.length]}${rest === 0 ? '' : SECOND[rest - 1]}`;
}

const isFunction = ({ type }) => /FunctionExpression$/.test(type);

/**
 * Each place in `code` that names a property. Its `role` is 'member' where that belongs to a class or is
 * an object's method, 'data' where an object literal holds a value under it, 'text' for a string, and else 'use'.
 */
export function mentionsIn(code) {
  const mentions = [];
  const add = (key, role, more) => key.type === 'Identifier' && mentions.push({ name: key.name, key, role, ...more });
  walk(parseModule(code), (node, parent) => {
    if (typeof node.value === 'string') mentions.push({ name: node.value, role: 'text' });
    if (node.computed) return;
    if (node.type === 'MemberExpression') add(node.property, node.object.type === 'ThisExpression' ? 'member' : 'use');
    else if (node.type === 'MethodDefinition' || node.type === 'PropertyDefinition') add(node.key, 'member');
    else if (node.type === 'Property') {
      const role = parent.type === 'ObjectPattern' ? 'use' : isFunction(node.value) ? 'member' : 'data';
      add(node.key, role, { isShorthand: node.shorthand });
    }
    // `import * as` and `import()` make properties of exports, and those keep their names.
    else if (node.type === 'ExportSpecifier') mentions.push({ name: node.exported.name, role: 'export' });
  });
  return mentions;
}

/**
 * The short name of each member in `modules`, which are lists of mentions. The commonest get the shortest.
 * Names in `reserved` stay. So do those of data, which may be stored, sent or shown, and those that a string spells.
 */
export function chooseShortNames(modules, reserved) {
  const mentions = modules.flat();
  const kept = new Set(mentions.filter(({ role }) => role !== 'member' && role !== 'use').map(({ name }) => name));
  const counts = new Map();
  for (const { name, role } of mentions)
    if (role === 'member' && name.length > 2 && name[0] !== '$' && !kept.has(name) && !reserved.has(name))
      counts.set(name, 0);
  for (const { name } of mentions) if (counts.has(name)) counts.set(name, counts.get(name) + 1);
  const names = [...counts.keys()].sort((a, b) => counts.get(b) - counts.get(a) || (a < b ? -1 : 1));
  return new Map(names.map((name, index) => [name, shortName(index)]));
}

export function shortenInternalNames(code, mentions, shortNames) {
  const edited = new MagicString(code);
  for (const { name, key, isShorthand } of mentions) {
    const short = shortNames.get(name);
    if (short !== undefined)
      edited.update(key.start, key.end, isShorthand ? `${short}: ${name}` : `${short} /* ${name} */`);
  }
  return edited.toString();
}
