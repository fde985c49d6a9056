// A rule of ESLint must be synchronous, and prettier is async.
import type { Rule } from 'eslint';
import { threadModule } from 'taskloom';
import { runSync } from 'taskloom/sync';

const formatter = threadModule<typeof import('./formatter.js')>(new URL('./formatter.js', import.meta.url));

export const formatted: Rule.RuleModule = {
  meta: {
    type: 'layout',
    fixable: 'whitespace',
    messages: { differs: 'The formatting differs from here on', failed: 'The formatter failed: {{reason}}' },
  },
  create: (context) => ({
    Program(node) {
      const { text } = context.sourceCode;
      let wanted: string;
      try {
        wanted = runSync(formatter.formatFile(text, context.filename), { timeoutMs: 30_000 });
      } catch (error) {
        return context.report({ node, messageId: 'failed', data: { reason: (error as Error).name } });
      }
      if (wanted === text) return;
      let at = 0;
      while (text[at] === wanted[at]) at++;
      context.report({
        loc: context.sourceCode.getLocFromIndex(at),
        messageId: 'differs',
        fix: (fixer) => fixer.replaceTextRange([at, text.length], wanted.slice(at)),
      });
    },
  }),
};
