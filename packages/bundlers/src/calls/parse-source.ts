import { parse, type ParserPlugin } from '@babel/parser';
import type { Node, Program } from '@babel/types';

export const SCRIPT = /\.[cm]?[jt]sx?$/;
/** Files whose code lies in `<script>` elements. */
const MARKUP = /\.(vue|svelte)$/;
export const SCRIPT_OR_MARKUP = new RegExp(`${SCRIPT.source}|${MARKUP.source}`);

/** Blanks all but the scripts, so that each keeps its position. */
function scriptsIn(markup: string): string {
  const parts = /<!--[^]*?-->|(<script\b(?:"[^"]*"|'[^']*'|[^>"'])*>)([^]*?)(?=<\/script>)|[^<]+|</g;
  const blank = (text: string): string => text.replace(/[^\n]/g, ' ');
  return markup.replace(parts, (all, tag?: string, script?: string) => (tag ? blank(tag) + script : blank(all)));
}

/** Undefined for a file with a syntax error, which is the bundler's to report. */
export function parseSource(text: string, path: string): Program | undefined {
  const isMarkup = MARKUP.test(path);
  const language: ParserPlugin[][] = /\.[cm]?ts$/.test(path)
    ? [['typescript']]
    : !/\.[cm]?jsx?$/.test(path)
      ? [['typescript', 'jsx'], ['typescript']]
      : [['jsx'], ['jsx', 'flow']];
  for (const decorators of ['decorators-legacy', 'decorators'] as const) {
    for (const plugins of language) {
      try {
        return parse(isMarkup ? scriptsIn(text) : text, {
          sourceType: 'unambiguous',
          errorRecovery: true,
          allowReturnOutsideFunction: true,
          createImportExpressions: true,
          plugins: [...plugins, decorators, 'decoratorAutoAccessors', 'deprecatedImportAssert'],
        }).program;
      } catch {
        // The next dialect may take it.
      }
    }
  }
  return undefined;
}

const isNode = (value: unknown): value is Node => typeof (value as Partial<Node> | null)?.type === 'string';

export function childrenOf(node: Node): Node[] {
  return Object.entries(node).flatMap(([key, value]) =>
    key.endsWith('Comments') ? [] : [value].flat().filter(isNode),
  );
}

/** The text of a string literal, or of a template with nothing put in. */
export function textOf(node: Node | null | undefined): string | undefined {
  if (node?.type === 'StringLiteral') return node.value;
  return node?.type === 'TemplateLiteral' && node.expressions.length === 0 ? node.quasis[0].value.cooked : undefined;
}
