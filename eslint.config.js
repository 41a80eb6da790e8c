import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** A minifier saves these bytes by itself. */
const SQUEEZED = [
  { selector: 'SequenceExpression', message: 'Write a statement for each step.' },
  {
    selector: 'AssignmentExpression[left.type="ArrayPattern"][right.type="ArrayExpression"]',
    message: 'Write a statement for each assignment.',
  },
  {
    selector: 'VariableDeclarator[id.type="ArrayPattern"] > ArrayExpression.init:not(:has(> SpreadElement))',
    message: 'Write a declaration for each variable.',
  },
  {
    selector:
      'MemberExpression > AssignmentExpression.object[operator="="], LogicalExpression > AssignmentExpression.right[operator="="]',
    message: 'Write the assignment as a statement of its own.',
  },
  {
    selector:
      'ReturnStatement > UnaryExpression[operator="void"], UnaryExpression[operator="void"] > :matches(AssignmentExpression, LogicalExpression)',
    message: 'Write a block with plain statements in place of `void`.',
  },
];

export default defineConfig(
  { ignores: ['dist', 'coverage', 'out', '.docs-check', '.types'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
    rules: {
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', varsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
    },
  },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['src/**', 'operators/**'],
    ignores: ['**/*.cjs'],
    extends: [tseslint.configs.recommendedTypeCheckedOnly],
    languageOptions: {
      parserOptions: { project: 'tsconfig.build.json', tsconfigRootDir: import.meta.dirname },
    },
    rules: {
      'no-restricted-globals': [
        'error',
        { name: 'console', message: 'Use warn() of src/platform/report.ts.' },
      ],
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      // `import { type A }` stays at run time, where the structure check would take it for a type.
      '@typescript-eslint/no-import-type-side-effects': 'error',
      // Callers get the very error that a task threw or a signal gave, whatever it is.
      '@typescript-eslint/only-throw-error': 'off',
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
      // A walk up the tree starts at `this`.
      '@typescript-eslint/no-this-alias': ['error', { allowedNames: ['node', 'queue'] }],
    },
  },
  {
    // Every task passes here many times. To tell whether an object is truthy, V8 has to rule out each falsy kind of
    // value, which came to a tenth of a task's time.
    files: ['src/engine/{list,ranking,run-heap,serial-line,concurrent-line,node,dispatcher}.ts'],
    rules: {
      '@typescript-eslint/strict-boolean-expressions': [
        'error',
        { allowNullableObject: false, allowNullableBoolean: true, allowNullableNumber: true },
      ],
    },
  },
  { files: ['src/**', 'docs/**'], rules: { 'no-restricted-syntax': ['error', ...SQUEEZED] } },
  {
    files: ['operators/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        ...SQUEEZED,
        {
          selector: "MemberExpression[property.name='task'], ObjectPattern > Property[key.name='task']",
          message: 'Operators act on a task only through src/queues/for-operators.ts.',
        },
      ],
    },
  },
);
