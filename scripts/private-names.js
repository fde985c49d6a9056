// A minifier must leave property names alone, since it cannot know who uses them. TypeScript's `private` says so, and
// this shortens those members in what pages load. Native #names would do the same, but they throw behind a Proxy,
// which is where Vue and the like put a runner that is part of a component's state.
import MagicString from 'magic-string';
import { parseModule, walk } from './syntax-tree.js';

const PRIVATE_MEMBER = /\bprivate (?:static |readonly |async |get |set )*(?!constructor\b)(\w+)/g;
const LETTERS = 'abcdefghijklmnopqrstuvwxyz';

/** Each subclass has its number in its names, so that none meets one of a base class. */
let subclasses = 0;

/** Each place in a class that names a member, and whether that is sure to be a member of `this`. */
function mentionsIn(body) {
  const mentions = body.body.filter((each) => each.key && !each.computed).map(({ key }) => ({ key, isOwn: true }));
  walk(body, (node, parent) => {
    if (node.type === 'MemberExpression' && !node.computed)
      mentions.push({ key: node.property, isOwn: node.object.type === 'ThisExpression' });
    if (node.type !== 'ObjectPattern') return;
    const isOwn = parent.init?.type === 'ThisExpression';
    for (const { key, computed, shorthand } of node.properties)
      if (key && !computed) mentions.push({ key, isOwn, shorthand });
  });
  return mentions;
}

/** Whether `this` means the same throughout, which it does not inside an object's method or another class. */
function hasOneThis(body) {
  let hasOne = true;
  walk(body, (node, parent) => {
    const hasOwnThis = /^(Function|Class)(Expression|Declaration)$/.test(node.type);
    if (hasOwnThis && parent.type !== 'MethodDefinition') hasOne = false;
  });
  return hasOne;
}

/** The fields that have no value of their own, and that the constructor always sets: each says its name once more. */
function needlessFields(body) {
  const statements = body.body.find(({ kind }) => kind === 'constructor')?.value.body.body ?? [];
  const targets = statements.map(({ expression }) => (expression?.operator === '=' ? expression.left : undefined));
  const assigned = targets.filter((each) => each?.object?.type === 'ThisExpression').map((each) => each.property.name);
  return body.body.filter((each) => each.value === null && !each.static && assigned.includes(each.key.name));
}

/**
 * Drops needless fields too. `code` is the compiled `source`. A name that a class also reads from another object stays, since that may be an
 * instance or not.
 */
export function shortenPrivateNames(code, source) {
  const edited = new MagicString(code);
  const classSources = source.split(/^(?:export )?(?:abstract )?class /m).slice(1);
  for (const statement of parseModule(code).body) {
    if (statement.type !== 'ClassDeclaration' || !hasOneThis(statement.body)) continue;
    const classSource = classSources.find((text) => text.match(/\w+/)[0] === statement.id.name) ?? '';
    const names = new Set(Array.from(classSource.matchAll(PRIVATE_MEMBER), ([, name]) => name));
    const mentions = mentionsIn(statement.body);
    for (const { key, isOwn } of mentions) if (!isOwn) names.delete(key.name);
    const suffix = statement.superClass ? ++subclasses : '';
    const shortNames = new Map(
      [...names].slice(0, LETTERS.length).map((name, index) => [name, `$${LETTERS[index]}${suffix}`]),
    );
    for (const { key, shorthand } of mentions) {
      const short = shortNames.get(key.name);
      if (short !== undefined)
        edited.update(key.start, key.end, shorthand ? `${short}: ${key.name}` : `${short} /* ${key.name} */`);
    }
    // A field is undefined without being told so.
    for (const { key, value } of statement.body.body)
      if (value?.operator === 'void' && value.argument.value === 0 && key.type === 'Identifier')
        edited.remove(key.end, value.end);
    for (const { start, end } of needlessFields(statement.body)) edited.remove(start, end);
  }
  return edited.toString();
}
