// mk/web.mk runs this beside its node_modules, on internal/services/web/page.

import js from '@eslint/js';

const markup = ['innerHTML', 'outerHTML', 'insertAdjacentHTML', 'setHTMLUnsafe', 'srcdoc', 'write', 'writeln'];

export default [
  js.configs.recommended,
  {
    rules: {
      'no-undef': 'off', // tsc knows the browser's names
      'no-restricted-properties': ['error', ...markup.map((property) => ({ property, message: 'Text stays text: use dom.js.' }))],
      'no-eval': 'error',
      'no-new-func': 'error',
      'no-console': 'error',
      'no-shadow': 'error',
      'no-var': 'error',
      'prefer-const': 'error',
      eqeqeq: 'error',
      complexity: ['error', 25],
      'max-lines': ['error', 500],
    },
  },
];
