// A plain text area with line numbers, and problems marked at their lines. Only the lines in sight are decorated.

import { fill, h } from './dom.js';

/** @import { Problem } from './types.js' */

const indent = '  ';

export class Editor {
  #area = h('textarea', {
    wrap: 'off', spellcheck: 'false', autocapitalize: 'none', autocomplete: 'off',
    'aria-description': 'Tab indents. To leave, press Escape and then Tab.',
  });
  #lines = h('div', { class: 'decor', 'aria-hidden': 'true' });
  element = h('div', { class: 'editor' }, this.#area, this.#lines);
  /** @type {Problem[]} */
  #problems = [];
  #texts = [''];
  #leaving = false;

  /** @param {(text: string) => void} edited */
  constructor(edited) {
    this.#area.addEventListener('input', () => {
      this.#split();
      edited(this.#area.value);
    });
    this.#area.addEventListener('scroll', () => this.#decorate());
    this.#area.addEventListener('keydown', (event) => this.#key(event));
    new ResizeObserver(() => this.#decorate()).observe(this.#area);
  }

  /**
   * @param {string} name
   * @param {string} text
   */
  open(name, text) {
    if (this.#area.ariaLabel === name && this.#area.value === text) return;
    this.#area.ariaLabel = name;
    this.#area.value = text;
    this.goTo(1, 1);
    this.#split();
  }

  /** @param {Problem[]} problems */
  mark(problems) {
    this.#problems = problems;
    this.#decorate();
  }

  /**
   * @param {number} line
   * @param {number} column
   */
  goTo(line, column) {
    const at = this.#area.value.split('\n', line - 1).reduce((sum, text) => sum + text.length + 1, column - 1);
    this.#area.setSelectionRange(at, at);
    this.#area.scrollTo(0, line * this.#lineHeight() - this.#area.clientHeight / 2);
  }

  focus() {
    this.#area.focus({ preventScroll: true });
  }

  #lineHeight() {
    return parseFloat(getComputedStyle(this.#area).lineHeight);
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    const leaving = this.#leaving;
    this.#leaving = event.key === 'Escape';
    if (event.shiftKey || event.ctrlKey || event.metaKey || event.isComposing) return;
    const { value, selectionStart, selectionEnd } = this.#area;
    let typed = '';
    if (event.key === 'Tab' && !leaving && selectionStart === selectionEnd) typed = indent;
    if (event.key === 'Enter') {
      const before = value.slice(0, selectionStart);
      typed = `\n${/^[ \t]*/.exec(before.slice(before.lastIndexOf('\n') + 1))?.[0]}`;
    }
    // No other way of inserting text can be undone.
    if (typed && document.execCommand('insertText', false, typed)) event.preventDefault();
  }

  #split() {
    this.#texts = this.#area.value.split('\n');
    this.#decorate();
  }

  #decorate() {
    const { scrollTop, scrollLeft, clientHeight } = this.#area;
    if (clientHeight === 0) return;
    const height = this.#lineHeight();
    const first = Math.max(0, Math.floor(scrollTop / height) - 1);
    this.#lines.style.translate = `0 ${first * height - scrollTop}px`;
    this.#lines.style.setProperty('--scrolled', `${scrollLeft}px`);
    fill(this.#lines, ...this.#texts.slice(first, first + clientHeight / height + 3).map((text, i) => {
      const here = this.#problems.filter((problem) => problem.line === first + i + 1);
      const worst = here.find((problem) => !problem.warning) ?? here[0];
      return h('div', { class: worst && (worst.warning ? 'warn' : 'bad') }, h('b', {}, String(first + i + 1)),
        worst && h('span', {}, h('i', {}, text), worst.message));
    }));
  }
}
