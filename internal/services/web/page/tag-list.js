// A live list of tags. Only the rows on the screen exist, and only their tags are streamed, so neither the browser nor
// the gateway works harder for 50,000 tags than for 50.

import { follow, gatewayNow, query } from './api.js';
import { h, setText } from './dom.js';
import { age } from './format.js';
import { plc } from './plc.js';

/** @import { Changes, Tag } from './types.js' */

const rowsAhead = 20; // streamed above and below the screen, so that slow scrolling shows no grey
const settleMs = 120; // between two subscriptions while scrolling
const columns = ['Tag', 'Value', 'Unit', 'Quality', 'Age', 'Type', 'Direction'];

let lists = 0;

export class TagList {
  /** @type {Tag[]} */
  #tags = [];
  /** @type {Tag | undefined} */
  selected;
  /** The tags whose values are known to be the present ones. @type {Set<Tag>} */
  #fresh = new Set();
  /** @type {Set<Tag>} */
  #watched = new Set();
  #stream = new AbortController();
  #shown = false;
  #frame = 0;
  #settling = 0;
  #id = `list${lists++}`;
  #head = h('div', { class: 'row head', role: 'row' },
    ...columns.map((name) => h('span', { role: 'columnheader' }, name)));
  #rows = h('div', { role: 'rowgroup' });
  #extent = h('div', { class: 'extent' }, this.#rows);
  #listener;

  /**
   * @param {string} label
   * @param {{opened: (tag: Tag, byKey: boolean) => void, drawn?: () => void, short?: (tag: Tag) => string}} listener
   *   `opened` hears of a click or Enter; `short` gives a tag's name where part of it goes without saying.
   */
  constructor(label, listener) {
    this.#listener = listener;
    this.element = h('div', {
      class: 'tag-list scroll live', role: 'grid', tabindex: 0, 'aria-label': label,
      onscroll: () => this.#schedule(),
      onkeydown: (event) => this.#key(event),
    }, this.#head, this.#extent);
    new ResizeObserver(() => this.#schedule()).observe(this.element);
  }

  /**
   * Keeps the values live until the signal ends.
   * @param {AbortSignal} signal
   */
  show(signal) {
    this.#shown = true;
    const ageing = setInterval(() => this.#schedule(), 1000);
    signal.addEventListener('abort', () => {
      this.#shown = false;
      clearInterval(ageing);
      this.#stream.abort();
      this.#watched.clear();
      this.#fresh.clear();
    });
    this.#schedule();
  }

  /** @param {Tag[]} tags */
  list(tags) {
    this.#tags = tags;
    this.selected &&= plc.tag(this.selected.tag);
    this.element.setAttribute('aria-rowcount', String(tags.length + 1));
    this.#schedule();
  }

  /** @param {Tag | undefined} tag */
  select(tag) {
    this.selected = tag;
    this.#draw();
    const index = tag ? this.#tags.indexOf(tag) : -1;
    if (index < 0) return;
    const height = this.#rowHeight();
    const lowest = (index + 1) * height + this.#head.offsetHeight - this.element.clientHeight;
    this.element.scrollTop = Math.min(Math.max(this.element.scrollTop, lowest), index * height);
  }

  /** @param {Tag} tag */
  isFresh(tag) {
    return this.#fresh.has(tag);
  }

  #rowHeight() {
    return parseFloat(getComputedStyle(this.element).getPropertyValue('--row'));
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    const at = this.selected ? this.#tags.indexOf(this.selected) : -1;
    const page = Math.max(1, Math.floor(this.element.clientHeight / this.#rowHeight()) - 1);
    const to = { ArrowUp: at - 1, ArrowDown: at + 1, PageUp: at - page, PageDown: at + page, Home: 0, End: Infinity, Enter: at }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    this.select(this.#tags[Math.max(0, Math.min(to, this.#tags.length - 1))]);
    if (event.key === 'Enter' && this.selected) this.#listener.opened(this.selected, true);
  }

  #schedule() {
    if (this.#frame) return;
    this.#frame = requestAnimationFrame(() => {
      this.#frame = 0;
      this.#draw();
    });
  }

  /** Returns the index of the first tag on the screen, and that after the last. */
  #range() {
    const height = this.#rowHeight();
    const first = Math.floor(Math.max(0, this.element.scrollTop) / height);
    return [first, first + Math.ceil(this.element.clientHeight / height) + 1];
  }

  #draw() {
    if (!this.#shown || !this.element.isConnected) return;
    const height = this.#rowHeight();
    this.#extent.style.height = `${this.#tags.length * height}px`;
    const [first, end] = this.#range();
    const visible = this.#tags.slice(first, end);
    this.#rows.style.translate = `0 ${first * height}px`;
    while (this.#rows.children.length > visible.length) this.#rows.lastChild?.remove();
    while (this.#rows.children.length < visible.length) this.#rows.append(this.#newRow());
    visible.forEach((tag, i) => this.#drawRow(this.#rows.children[i], tag, first + i));

    const active = this.#rows.querySelector('[aria-selected=true]');
    if (active) this.element.setAttribute('aria-activedescendant', active.id);
    else this.element.removeAttribute('aria-activedescendant');
    this.#listener.drawn?.();

    if (this.selected) visible.push(this.selected);
    if (this.#settling || visible.every((tag) => this.#watched.has(tag))) return;
    this.#settling = setTimeout(() => this.#subscribe(), this.#watched.size > 0 ? settleMs : 0);
  }

  #newRow() {
    const row = h('div', { role: 'row' }, ...columns.map(() => h('span', { role: 'gridcell' })));
    row.children[0].append(h('b'), h('small'));
    row.addEventListener('click', () => {
      this.select(plc.tag(row.dataset.tag ?? ''));
      if (this.selected) this.#listener.opened(this.selected, false);
    });
    return row;
  }

  /**
   * @param {Element} row
   * @param {Tag} tag
   * @param {number} index
   */
  #drawRow(row, tag, index) {
    const attributes = {
      id: `${this.#id}-${index}`,
      class: `row${tag.forced ? ' forced' : ''}${this.#fresh.has(tag) ? '' : ' stale'}`,
      'aria-rowindex': String(index + 2),
      'aria-selected': String(tag === this.selected),
      'data-tag': tag.tag,
      'data-quality': tag.quality,
      title: tag.reason ?? '',
      'data-on': String(tag.value === true),
    };
    for (const [name, value] of Object.entries(attributes)) {
      if (row.getAttribute(name) !== value) row.setAttribute(name, value);
    }
    const [name, ...cells] = row.children;
    setText(name.children[0], this.#listener.short?.(tag) ?? tag.tag);
    setText(name.children[1], tag.alias ?? '');
    [tag.text, tag.unit ?? '', tag.forced ? 'FORCED' : tag.quality, ageOf(tag), tag.type, tag.direction]
      .forEach((text, i) => setText(cells[i], text));
  }

  #subscribe() {
    this.#settling = 0;
    if (!this.#shown) return;
    const [first, end] = this.#range();
    this.#watched = new Set(this.#tags.slice(Math.max(0, first - rowsAhead), end + rowsAhead));
    if (this.selected) this.#watched.add(this.selected);
    this.#stream.abort();
    this.#stream = new AbortController();
    if (this.#watched.size === 0) return; // to name no tag would be to ask for all

    follow(`/changes?reasons=true&${query('tag', [...this.#watched].map((tag) => tag.tag))}`, this.#stream.signal, {
      /** @param {Changes} changes */
      event: (changes) => {
        for (const change of changes.tags) Object.assign(plc.tag(change.tag) ?? {}, { reason: undefined }, change);
        if (changes.full) this.#fresh = new Set(this.#watched);
        this.#schedule();
      },
      broken: () => {
        this.#fresh.clear();
        this.#schedule();
      },
    });
  }
}

/**
 * Returns how long ago a tag changed.
 * @param {Tag} tag
 */
export function ageOf(tag) {
  const time = Date.parse(tag.time);
  return time > 0 ? age(gatewayNow() - time) : '';
}
