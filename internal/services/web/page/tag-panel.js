// The chosen tag of a list, with all that can be done to it.

import { post } from './api.js';
import { button, facts, field, h, messageOf, offer, refill, setText } from './dom.js';
import { link, plc } from './plc.js';
import { canPlot } from './scope.js';
import { ageOf } from './tag-list.js';

/** @import { TagList } from './tag-list.js' */
/** @import { Tag } from './types.js' */

/** @param {Tag} tag */
function isSimulated(tag) {
  return Boolean(plc.status?.devices.some((device) => device.name === tag.device && device.simulated));
}

export class TagPanel {
  #list;
  #value = h('output', { 'aria-live': 'off' });
  #unit = h('span', { class: 'soft' });
  #quality = h('p');
  #reason = h('p', { class: 'reason' });
  #reading = h('div', { class: 'reading live' }, h('p', {}, this.#value, ' ', this.#unit), this.#quality, this.#reason);
  #failure = h('p', { class: 'failure', role: 'alert' });
  #controls = h('fieldset');
  #release = button('Release', () => this.#send('/unforce', { tag: this.#list.selected?.tag }));

  /** @param {TagList} list */
  constructor(list) {
    this.#list = list;
    this.element = h('aside', {
      class: 'card panel', tabindex: -1, 'aria-label': 'Chosen tag',
      onkeydown: (event) => event.key === 'Escape' && list.element.focus(),
    });
  }

  draw() {
    const tag = this.#list.selected;
    this.element.classList.toggle('unused', !tag);
    refill(this.element, [tag?.tag, tag?.type, tag?.direction, tag?.owner, tag?.enum, tag && isSimulated(tag), plc.user], () =>
      tag ? this.#build(tag) : [h('p', { class: 'empty' }, 'Choose a tag to set, force or plot it.')]);
    if (!tag) return;
    this.#reading.classList.toggle('stale', !this.#list.isFresh(tag));
    this.#reading.classList.toggle('forced', tag.forced);
    this.#reading.dataset.quality = tag.quality;
    this.#controls.disabled = plc.lost;
    this.#release.disabled = !tag.forced;
    setText(this.#value, tag.text);
    setText(this.#unit, tag.unit ?? '');
    setText(this.#quality, [tag.forced && 'FORCED', tag.quality, ageOf(tag)].filter(Boolean).join(' · '));
    setText(this.#reason, tag.reason ?? '');
  }

  /** @param {Tag} tag */
  #build(tag) {
    setText(this.#failure, '');
    const close = button('×', () => {
      this.#list.select(undefined);
      this.#list.element.focus();
    }, { class: 'plain', 'aria-label': 'Close' });
    return [
      h('div', { class: 'title' }, h('h2', { class: 'grow' }, tag.tag), close),
      this.#reading,
      plc.may('operator') && this.#buildControls(tag),
      this.#failure,
      facts([
        ['Also named', tag.alias],
        ['Description', tag.description],
        ['Type', `${tag.type}, ${tag.direction}`],
        ['Address', tag.address],
        ['Range', (tag.min || tag.max) && `${tag.min ?? ''} … ${tag.max ?? ''}`],
        ['Written by', tag.owner],
        ['Device', tag.device && h('a', { href: link('devices', { device: tag.device }) }, tag.device)],
      ]),
      canPlot(tag) && h('a', { href: link('scope', { tag: tag.tag }) }, 'Plot in the scope'),
    ];
  }

  /** @param {Tag} tag */
  #buildControls(tag) {
    const settable = tag.direction === 'input' ? isSimulated(tag) : !(tag.direction === 'output' && tag.owner);
    const takesForce = tag.direction !== 'setting' && tag.direction !== 'command';
    const forcible = takesForce && plc.may('engineer');
    /**
     * @param {string} label
     * @param {'/set' | '/force'} path
     * @param {() => string} value
     */
    const writer = (label, path, value) =>
      button(label, () => this.#send(path, { tag: tag.tag, value: value() }), { class: path === '/force' && 'force' });
    /** @param {...import('./dom.js').Child} children */
    const row = (...children) => h('div', { class: 'actions' }, ...children);

    this.#controls = h('fieldset');
    if (tag.type === 'BOOL' || tag.type === 'BIT') {
      const both = ['TRUE', 'FALSE'];
      if (settable) this.#controls.append(row(...both.map((value) => writer(`Set ${value}`, '/set', () => value))));
      if (forcible) this.#controls.append(row(...both.map((value) => writer(`Force ${value}`, '/force', () => value))));
    } else if (settable || forcible) {
      const input = tag.enum?.length
        ? offer(h('select'), tag.enum.map((name) => [name, name]))
        : h('input', { class: 'mono', autocapitalize: 'none', spellcheck: 'false' });
      const set = writer('Set', '/set', () => input.value);
      // Enter never forces.
      input.onkeydown = (event) => void (event.key === 'Enter' && settable && set.click());
      this.#controls.append(field('New value', input), row(settable && set, forcible && writer('Force', '/force', () => input.value)));
    }
    const polled = tag.direction === 'input' || tag.direction === 'setting';
    this.#controls.append(row(takesForce && this.#release, polled && button('Read now', () => this.#send('/query', { tags: [tag.tag] }))));
    return this.#controls;
  }

  /**
   * @param {string} path
   * @param {object} body
   */
  async #send(path, body) {
    setText(this.#failure, '');
    if (path === '/unforce') this.element.focus(); // the button is about to be disabled
    await post(path, body).catch((error) => setText(this.#failure, messageOf(error)));
  }
}
