import type { Node, Program } from '@babel/types';
import { childrenOf, textOf } from './parse-source.js';

export interface Import {
  readonly specifier: string;
  /** Of the string, with its quotes. */
  readonly start: number;
  readonly end: number;
}

const TYPE = /^TS(Type(Annotation|Parameter\w+|AliasDeclaration)|InterfaceDeclaration|ExpressionWithTypeArguments)$/;
const isOfTypes = (node: object): boolean => Object.entries(node).some(([k, v]) => /portKind$/.test(k) && v === 'type');

/** The nodes below `roots` that are left when types are gone. */
function codeIn(roots: readonly Node[]): Node[] {
  const nodes = [...roots];
  for (const node of nodes) {
    const children = 'typeAnnotation' in node && 'expression' in node ? [node.expression] : childrenOf(node);
    for (const child of children) if (!TYPE.test(child.type)) nodes.push(child);
  }
  return nodes;
}

const namesIn = (nodes: Node[]): string[] =>
  nodes.flatMap((node) => (node.type === 'Identifier' || node.type === 'JSXIdentifier' ? [node.name] : []));

/** The names that a statement at the top level declares. */
function declaredBy(statement: Node): string[] {
  const node = statement.type === 'ExportNamedDeclaration' ? statement.declaration : statement;
  if (node?.type === 'VariableDeclaration') return namesIn(codeIn(node.declarations.map(({ id }) => id)));
  return node?.type === 'FunctionDeclaration' && node.id ? [node.id.name] : [];
}

/** The statements that are left when the exports `dropped` are taken out, with what only they use. */
export function statementsWithout(program: Program, dropped: readonly string[]): Node[] {
  const isDropped = (node: Node): boolean => declaredBy(node).some((name) => dropped.includes(name));
  if (!program.body.some(isDropped)) return program.body;
  const isRoot = (node: Node): boolean => node.type.startsWith('Export') || declaredBy(node).length === 0;
  const kept = new Set<Node>(program.body.filter((node) => isRoot(node) && !isDropped(node)));
  for (const statement of kept) {
    const names = statement.type === 'ImportDeclaration' ? [] : namesIn(codeIn([statement]));
    for (const other of program.body) if (declaredBy(other).some((name) => names.includes(name))) kept.add(other);
  }
  return [...kept];
}

/** What these statements import once they are compiled: an import whose names are all types, or unused, is gone. */
export function liveImports(statements: readonly Node[]): Import[] {
  const code = codeIn(statements.filter((node) => node.type !== 'ImportDeclaration' && !TYPE.test(node.type)));
  const used = new Set(namesIn(code));
  const sourceOf = (node: Node): Node | null | undefined => {
    switch (node.type) {
      case 'ImportDeclaration':
        return node.specifiers.length === 0 || node.specifiers.some(({ local }) => used.has(local.name))
          ? node.source
          : undefined;
      case 'ExportAllDeclaration':
      case 'ExportNamedDeclaration':
      case 'ImportExpression':
        return node.source;
      case 'TSExternalModuleReference':
        return node.expression;
      case 'CallExpression':
        return node.callee.type === 'Identifier' && node.callee.name === 'require' ? node.arguments[0] : undefined;
      default:
        return undefined;
    }
  };
  return [...statements.filter((node) => node.type === 'ImportDeclaration'), ...code].flatMap((node) => {
    const source = sourceOf(node);
    const specifier = textOf(source);
    return specifier === undefined || isOfTypes(node) ? [] : [{ specifier, start: source!.start!, end: source!.end! }];
  });
}
