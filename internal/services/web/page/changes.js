// What a reload would change, disturb and lose, as lists.

import { h } from './dom.js';
import { shortList } from './format.js';

/** @import { Change } from './types.js' */

const unfolded = 8;
const mostListed = 200;
const mostNamed = 8;

const tones = { added: 'good', removed: 'bad', changed: 'warn' };
/** The worst comes first. The titles are those of the command line. */
const sections = [
  { effect: 'stopValue', tone: 'bad', title: 'Outputs and settings that get their stop values' },
  { effect: 'valueLost', tone: 'bad', title: 'Variables that lose their values' },
  { effect: 'forceReleased', tone: 'warn', title: 'Forces that are released' },
  { effect: 'initialIgnored', tone: 'warn', title: 'Variables that keep their values, and ignore a new initial value' },
  { effect: 'driverReplaced', tone: 'soft', title: 'Drivers that are replaced, which in itself moves no output' },
];

/** @param {Change[]} changes */
export function changeLists(changes) {
  if (changes.length === 0) return [];
  const effects = sections.flatMap(({ effect, tone, title }) => {
    const own = changes.filter((change) => change.effect === effect);
    return own.length === 0 ? [] : [h('div', { class: 'effect' }, h('b', { class: tone }, title), folded(own, 'effects', effectItem))];
  });
  return [
    ...(effects.length > 0 ? effects : [h('p', { class: 'soft' }, 'Nothing is disturbed or lost.')]),
    folded(changes.filter((change) => !change.effect), 'changes', changeItem),
  ];
}

/**
 * Gives changes that differ only in their names one item, and hides the end of a long list.
 * @param {Change[]} changes
 * @param {string} style
 * @param {(change: Change) => HTMLElement} item
 */
function folded(changes, style, item) {
  /** @type {Map<string, {change: Change, names: string[]}>} */
  const groups = new Map();
  for (const change of changes) {
    const key = JSON.stringify({ ...change, name: '' });
    if (!groups.has(key)) groups.set(key, { change, names: [] });
    groups.get(key)?.names.push(change.name);
  }
  const items = [...groups.values()].slice(0, mostListed).map(({ change, names }) => item({ ...change, name: shortList(names, mostNamed) }));
  return h('div', {}, h('ul', { class: style }, ...items.slice(0, unfolded)),
    items.length > unfolded && h('details', {}, h('summary', {}, `${groups.size - unfolded} more`),
      h('ul', { class: style }, ...items.slice(unfolded), groups.size > mostListed && h('li', {}, '…'))));
}

/** @param {Change} change */
function changeItem({ kind, name, change, detail }) {
  return h('li', {}, h('b', { class: tones[change] }, change), h('span', {}, `${kind} `, h('b', {}, name), detail && h('small', {}, detail)));
}

/** @param {Change} change */
function effectItem({ name, value, detail }) {
  return h('li', {}, name, value && ` = ${value}`, detail && h('small', {}, detail));
}
