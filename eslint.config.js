import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** Each layer may import only from those before it. */
const layers = ['engine', 'common', 'platform', 'tasks', 'features', 'sync', 'queues', 'operators'];
const optionalEntries = ['testing', 'trace', 'workers', 'redis'];

function importDirection(folder, forbidden) {
  const patterns = [
    {
      regex: `(^|/)(${forbidden.join('|')})/`,
      message: 'Imports point up the layers only: see docs/architecture.md.',
    },
    {
      regex: '^rx-dispatch|^(\\.\\./)+(src/)?index\\.js$',
      message: 'Import the module itself, not an entry.',
    },
    { regex: '^node:', message: 'The package has to load in a browser.' },
  ];
  if (folder === 'engine') patterns.push({ regex: '^rxjs', message: 'The engine is free of RxJS.' });
  return {
    files: [folder === 'operators' ? 'operators/**' : `src/${folder}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
}

export default defineConfig(
  { ignores: ['dist', 'coverage', 'out', '.docs-check'] },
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
  {
    files: ['src/**', 'operators/**'],
    extends: [tseslint.configs.recommendedTypeCheckedOnly],
    languageOptions: {
      parserOptions: { project: 'tsconfig.build.json', tsconfigRootDir: import.meta.dirname },
    },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      // Callers get the very error that a task threw or a signal gave, whatever it is.
      '@typescript-eslint/only-throw-error': 'off',
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
      // A walk up the tree starts at `this`.
      '@typescript-eslint/no-this-alias': ['error', { allowedNames: ['node', 'queue'] }],
    },
  },
  layers.map((layer, index) => importDirection(layer, [...layers.slice(index + 1), ...optionalEntries])),
  optionalEntries.map((entry) =>
    importDirection(
      entry,
      optionalEntries.filter((other) => other !== entry),
    ),
  ),
);
