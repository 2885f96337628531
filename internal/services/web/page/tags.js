// The view of all tags: search, filters, the list and the chosen tag.

import { attempt, h, offer, setText } from './dom.js';
import { count, plural } from './format.js';
import { plc } from './plc.js';
import { TagList } from './tag-list.js';
import { TagPanel } from './tag-panel.js';

/** @import { Tag, View } from './types.js' */

const search = h('input', {
  type: 'search', class: 'grow', placeholder: 'Search tags', 'aria-label': 'Search tags', autocapitalize: 'none', spellcheck: 'false',
  oninput: filterAnew,
  onkeydown: (event) => {
    if (event.key !== 'Enter' && event.key !== 'ArrowDown') return;
    event.preventDefault();
    list.select(matches[0]);
    list.element.focus();
  },
});
const device = h('select', { 'aria-label': 'Device', onchange: filterAnew });
const only = offer(h('select', { 'aria-label': 'Show', onchange: filterAnew }), [
  ['', 'All tags'], ['input', 'Inputs'], ['output', 'Outputs'], ['setting', 'Settings'], ['command', 'Commands'],
  ['variable', 'Variables'], ['forced', 'Forced'], ['doubtful', 'Not good'],
]);
const total = h('span', { class: 'soft total', role: 'status' });
// Enter goes to the panel, but to none of its buttons: a second Enter must switch nothing.
/** @type {TagList} */
const list = new TagList('Tags', { opened: (_, byKey) => byKey && panel.element.focus(), drawn: () => panel.draw() });
const panel = new TagPanel(list);

/** @type {Tag[]} */
let matches = [];
/** What is searched of each of plc.tags. @type {string[]} */
let searched = [];
/** The facts of the status on which the chosen filter last rested. */
let basis = '';

function filter() {
  const words = search.value.toLowerCase().split(/[\s*]+/).filter(Boolean);
  const forced = new Set(plc.status?.forced?.map((name) => plc.tag(name)));
  /** @param {Tag} tag */
  const isOfKind = (tag) => {
    if (only.value === 'forced') return forced.has(tag);
    return only.value === 'doubtful' ? tag.quality !== 'good' : !only.value || tag.direction === only.value;
  };
  matches = plc.tags.filter((tag, i) =>
    (!device.value || tag.device === device.value) && isOfKind(tag) && words.every((word) => searched[i].includes(word)));
  list.list(matches);
  setText(total, (matches.length < plc.tags.length ? `${count(matches.length)} of ` : '') + plural(plc.tags.length, 'tag'));
}

function filterAnew() {
  list.element.scrollTop = 0;
  filter();
}

function index() {
  searched = plc.tags.map((tag) => [tag.tag, tag.alias, tag.address, tag.description].join(' ').toLowerCase());
  const names = new Set(plc.tags.flatMap((tag) => tag.device || []));
  offer(device, [['', 'All devices'], ...[...names].map((name) => /** @type {[string, string]} */ ([name, name]))]);
  filter();
}

// Only the tags on the screen are live, so the qualities of the others are read again when a device's health changes.
function followStatus() {
  const { state, devices, forced } = plc.status ?? {};
  const now = JSON.stringify([only.value, only.value === 'doubtful' ? [state, devices?.map((d) => d.ok)] : forced]);
  if (now === basis) return;
  basis = now;
  if (only.value === 'forced') filter();
  if (only.value === 'doubtful') attempt(() => plc.readTags());
}

/** @type {View} */
export const tags = {
  element: h('div', { class: 'split tags' },
    h('section', { class: 'card column' }, h('div', { class: 'toolbar' }, search, device, only, total), list.element),
    panel.element),

  show(signal, params) {
    list.show(signal);
    index();
    if (params.size > 0) {
      search.value = '';
      device.value = params.get('device') ?? '';
      only.value = params.get('only') ?? '';
      filterAnew();
      list.select(plc.tag(params.get('tag') ?? ''));
    }
    plc.on('tags', signal, index);
    plc.on('status', signal, followStatus);
    addEventListener('keydown', (event) => {
      if (event.key !== '/' || event.target instanceof HTMLInputElement) return;
      event.preventDefault();
      search.select();
      search.focus();
    }, { signal });
  },
};
