import type { Node } from '@babel/types';
import { childrenOf, textOf } from './parse-source.js';

/** Where a name gets its value: `properties` of a module, or of an expression. Neither, for a parameter, say. */
export interface Binding {
  readonly module?: string;
  readonly value?: Node;
  readonly properties: readonly string[];
  readonly scope: Scope;
}

const FUNCTION = /^(Program|TSModuleBlock|StaticBlock|.*Function(Declaration|Expression)|.*Method)$/;
const BLOCK = /^(BlockStatement|CatchClause|For.*Statement|SwitchStatement|ClassExpression)$/;

export const nameOf = (key: Node, isComputed = false): string | undefined =>
  key.type === 'Identifier' && !isComputed ? key.name : textOf(key);

export class Scope {
  private readonly bindings = new Map<string, Binding>();
  /** Where a `var` belongs. */
  readonly ofFunction: Scope;

  constructor(
    private readonly outer: Scope | undefined,
    isFunction: boolean,
  ) {
    this.ofFunction = isFunction || outer === undefined ? this : outer.ofFunction;
  }

  find(name: string): Binding | undefined {
    return this.bindings.get(name) ?? this.outer?.find(name);
  }

  declare(pattern: Node | null | undefined, binding: Binding = { properties: [], scope: this }): void {
    switch (pattern?.type) {
      case 'Identifier':
        return void this.bindings.set(pattern.name, binding);
      case 'ObjectPattern':
        for (const part of pattern.properties) {
          const key = part.type === 'RestElement' ? undefined : nameOf(part.key, part.computed);
          const inner = key === undefined ? undefined : { ...binding, properties: [...binding.properties, key] };
          this.declare(part.type === 'RestElement' ? part : part.value, inner);
        }
        return;
      case 'ArrayPattern':
        return pattern.elements.forEach((element) => this.declare(element));
      case 'AssignmentPattern':
        return this.declare(pattern.left);
      case 'RestElement':
        return this.declare(pattern.argument);
      case 'TSParameterProperty':
        return this.declare(pattern.parameter);
    }
  }
}

function declareNames(node: Node, outer: Scope, scope: Scope): void {
  if (node.type === 'FunctionDeclaration' || node.type === 'ClassDeclaration') outer.declare(node.id);
  if (node.type === 'FunctionExpression' || node.type === 'ClassExpression') scope.declare(node.id);
  if (node.type === 'CatchClause') scope.declare(node.param);
  if (scope !== outer && 'params' in node) for (const parameter of node.params) scope.declare(parameter);
  if (node.type === 'VariableDeclaration') {
    for (const { id, init } of node.declarations) {
      (node.kind === 'var' ? scope.ofFunction : scope).declare(id, { value: init ?? undefined, properties: [], scope });
    }
  }
  if (node.type === 'ImportDeclaration') {
    for (const part of node.specifiers) {
      const properties = part.type === 'ImportSpecifier' ? [nameOf(part.imported)!] : [];
      scope.declare(part.local, { module: node.source.value, properties, scope });
    }
  }
  if (node.type === 'TSImportEqualsDeclaration' && node.moduleReference.type === 'TSExternalModuleReference') {
    scope.declare(node.id, { module: node.moduleReference.expression.value, properties: [], scope });
  }
}

/** Every node below `root`, with the names that it can see. */
export function nodesInScope(root: Node): [Node, Scope][] {
  const nodes: [Node, Scope][] = [];
  const waiting: [Node, Scope][] = [[root, new Scope(undefined, true)]];
  for (let next; (next = waiting.pop());) {
    const [node, outer] = next;
    const isFunction = FUNCTION.test(node.type);
    const scope = isFunction || BLOCK.test(node.type) ? new Scope(outer, isFunction) : outer;
    declareNames(node, outer, scope);
    nodes.push([node, scope]);
    for (const child of childrenOf(node).reverse()) waiting.push([child, scope]);
  }
  return nodes;
}
