// Lets a page's production build drop the warnings. A bundler removes code only behind a test that it can fold where
// it stands, so the test is written out at each use.
import MagicString from 'magic-string';
import { parseModule, walk } from './syntax-tree.js';

/** A bundler replaces the whole expression. Without one there is no `process`, and so the second test is not reached. */
const IN_DEVELOPMENT = '(isDevelopment && process.env.NODE_ENV !== "production")';

export const NODE_ENV_MODULE = `export const isDevelopment = /* @__PURE__ */ (() => {
  try {
    return process.env.NODE_ENV !== "production";
  } catch {
    return false;
  }
})();
`;

const OPTION_TABLE = /^(?:export )?const (\w+): OptionNames</gm;

/**
 * Puts that test in place of `hasWarnings`, before each call of `warn`, and before each table of option names.
 * `code` is the compiled `source`, and `nodeEnvModule` is how it can import NODE_ENV_MODULE.
 */
export function makeWarningsOptional(code, source, nodeEnvModule) {
  const tables = Array.from(source.matchAll(OPTION_TABLE), ([, name]) => name);
  const importsWarn = /^import \{[^}]*\bwarn\b/m.test(code);
  if (tables.length === 0 && !importsWarn && !code.includes('hasWarnings')) return code;
  const edited = new MagicString(code);
  walk(parseModule(code), (node, parent) => {
    if (node.name === 'hasWarnings' && !/Specifier$/.test(parent.type) && parent.id !== node)
      edited.update(node.start, node.end, IN_DEVELOPMENT);
    else if (importsWarn && node.type === 'CallExpression' && node.callee.name === 'warn')
      edited.appendLeft(node.start, `void (${IN_DEVELOPMENT} && `).prependRight(node.end, ')');
    else if (node.type === 'VariableDeclarator' && tables.includes(node.id.name))
      edited.appendLeft(node.id.end + ' ='.length, ` !${IN_DEVELOPMENT} ? {} :`);
  });
  return edited.hasChanged() ? `import { isDevelopment } from "${nodeEnvModule}";\n${edited}` : code;
}
