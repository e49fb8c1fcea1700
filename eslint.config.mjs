import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import jest from 'eslint-plugin-jest';
import ts from 'typescript-eslint';

const tests = ['test/**', '**/*.test.ts'];

export default defineConfig(
  { ignores: ['dist', 'cdk.out', 'coverage', 'output', '.tools'] },
  js.configs.recommended,
  {
    files: ['**/*.{ts,tsx}'],
    ignores: tests,
    extends: [ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  {
    files: ['cli/*/page/**/*.{ts,tsx}'],
    languageOptions: { parserOptions: { projectService: false, project: 'tsconfig.pages.json' } },
  },
  {
    // In AssemblyScript, an array literal can be a StaticArray.
    files: ['shared/readers/kernel/assembly/**'],
    rules: { '@typescript-eslint/no-unsafe-class-instance-assignment': 'off' },
  },
  {
    files: tests,
    extends: [ts.configs.recommended, jest.configs['flat/recommended']],
    rules: {
      'jest/no-disabled-tests': 'error',
      'jest/no-standalone-expect': ['error', { additionalTestBlockFunctions: ['onLinux'] }],
      'jest/expect-expect': ['error', { assertFunctionNames: ['expect', 'expect*', 'fc.assert'] }],
    },
  },
  {
    files: ['*.js', '.*.cjs', 'test/support/*.js'],
    languageOptions: { sourceType: 'commonjs' },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
);
