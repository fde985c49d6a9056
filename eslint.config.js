import js from '@eslint/js';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const tests = ['**/*.test.ts', '**/test/**'];
const hostOnly = 'Only host/ touches the platform: go through the Host interface.';

export default tseslint.config(
  { ignores: ['dist', 'docs/api', 'coverage'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  { files: ['**/*.cjs', ...tests], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  { files: tests, languageOptions: { globals: globals.jest }, rules: { '@typescript-eslint/no-explicit-any': 'off' } },
  {
    files: ['packages/*/src/**/*.ts', 'examples/**/*.{ts,tsx}'],
    ignores: tests,
    languageOptions: { parserOptions: { project: './tsconfig.json', tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  {
    files: ['packages/{core,jobs,threading,tracing}/src/**/*.ts'],
    ignores: ['packages/core/src/host/**', ...tests],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ group: ['node:*'], message: hostOnly }] }],
      'no-restricted-globals': [
        'error',
        ...['setTimeout', 'setInterval', 'setImmediate', 'performance', 'process', 'Buffer', 'window', 'self'].map(
          (name) => ({ name, message: hostOnly }),
        ),
      ],
    },
  },
);
