// The event log, and the audit log for those who may read it.

import { keepShowing, prefix } from './api.js';
import { h, offer, refill } from './dom.js';
import { timestamp } from './format.js';
import { plc } from './plc.js';

/** @import { AuditEntry, LogEvent, View } from './types.js' */
/** @typedef {{time: string, label: string, tone: string, text: string}} Line */

const shownLines = 500;
const savedLines = 100_000;

const source = h('select', { 'aria-label': 'Kind of log', onchange: read });
const search = h('input', { type: 'search', class: 'grow', placeholder: 'Search', 'aria-label': 'Search the log', oninput: draw });
const save = h('a', { class: 'button', download: true }, 'CSV');
const list = h('ul', { class: 'lines scroll live', tabindex: 0, 'aria-label': 'Newest first' });

/** @type {Line[]} */
let lines = [];
let reading = new AbortController();

/**
 * @param {LogEvent | AuditEntry} entry
 * @returns {Line}
 */
function asLine(entry) {
  if ('level' in entry) return { ...entry, label: entry.level, tone: { info: 'soft', warning: 'warn', error: 'bad' }[entry.level] };
  const words = [entry.action, entry.target, entry.value && `= ${entry.value}`, entry.from && `(from ${entry.from})`, entry.error && `failed: ${entry.error}`];
  return { time: entry.time, label: entry.who, tone: entry.error ? 'bad' : '', text: words.filter(Boolean).join(' ') };
}

function read() {
  reading.abort();
  reading = new AbortController();
  save.href = `${prefix}/${source.value}?format=csv&limit=${savedLines}`;
  save.download = `takt-${source.value}.csv`;
  keepShowing(`/${source.value}?limit=${shownLines}`, reading.signal, list, (entries) => {
    lines = entries.map(asLine);
    draw();
  });
}

function draw() {
  const wanted = search.value.toLowerCase();
  const matches = lines.filter((line) => `${line.label} ${line.text}`.toLowerCase().includes(wanted));
  refill(list, matches, () => matches.length === 0 ? [h('li', { class: 'empty' }, 'No entries.')] : matches.map((line) =>
    h('li', {}, h('time', {}, timestamp(line.time)), h('b', { class: line.tone }, line.label), h('span', {}, line.text))));
}

/** @type {View} */
export const log = {
  element: h('section', { class: 'card column whole' }, h('div', { class: 'toolbar' }, source, search, save), list),

  show(signal) {
    offer(source, plc.may('operator') ? [['events', 'Events'], ['audit', 'Audit']] : [['events', 'Events']]);
    read();
    signal.addEventListener('abort', () => reading.abort());
  },
};
