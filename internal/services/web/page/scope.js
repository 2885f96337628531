// The scope: chosen tags in every cycle. It records behind other views, so that one can set off what it waits for.

import { follow, query } from './api.js';
import { download } from './csv.js';
import { button, field, h, notify, offer, refill, setText } from './dom.js';
import { duration, plural } from './format.js';
import { plc } from './plc.js';
import { heightFor, plot, shareAt } from './plot.js';
import { Recording } from './recording.js';

/** @import { Lane } from './plot.js' */
/** @import { Row, Samples, Tag, View } from './types.js' */

const mostLanes = 16; // the API's limit
const mostSuggestions = 30;
const spansUs = [1e5, 5e5, 2e6, 1e7, 3e7, 12e7, 3e8];

const suggestions = h('datalist', { id: 'scope-tags' });
const adder = h('input', { list: suggestions.id, autocapitalize: 'none', autocomplete: 'off', oninput: suggest, onfocus: suggest, onchange: addTyped });
const span = offer(h('select', { onchange: record }), spansUs.map((us) => [String(us), duration(us)]));
const source = h('select', { onchange: record });
const edge = offer(h('select', { onchange: record }), [['rising', 'Rising'], ['falling', 'Falling'], ['either', 'Either']]);
const level = h('input', { type: 'number', step: 'any', value: 0, class: 'short', onchange: record });
const [edgeField, levelField] = [field('Edge', edge), field('Level', level)];
const toggle = button('Record', () => (stream ? hold('Held.') : record()), { class: 'primary' });
const saver = button('CSV', save);
const chips = h('span', { class: 'actions' });
const remark = h('span', { class: 'soft grow', role: 'status' });
const hint = h('p', { class: 'empty' }, 'Add a tag to see its value in every cycle.');
const canvas = h('canvas', {
  tabindex: 0, role: 'img', 'aria-label': 'Plot. The left and right arrows move a cursor.',
  onpointerdown: point, onpointermove: point, onkeydown: step,
  onpointerleave: (event) => event.pointerType === 'mouse' && moveCursor(undefined),
});
span.value = String(1e7);

/** @type {Lane[]} */
let lanes = [];
let recording = new Recording(1);
/** @type {AbortController | undefined} */
let stream;
/** How far along the time axis the cursor is. @type {number | undefined} */
let cursor;
let frame = 0;

/** @param {Tag} tag */
function isDuration(tag) {
  return tag.type === 'TIME' || tag.type === 'LTIME';
}

/** @param {Tag} tag */
export function canPlot(tag) {
  return typeof tag.value !== 'string' || isDuration(tag);
}

function suggest() {
  const typed = adder.value.toLowerCase();
  const names = plc.tags.filter((tag) => canPlot(tag) && tag.tag.toLowerCase().includes(typed)).slice(0, mostSuggestions).map((tag) => tag.tag);
  refill(suggestions, names, () => names.map((value) => h('option', { value })));
}

function addTyped() {
  if (adder.value && add(adder.value.trim())) adder.value = '';
}

/** @param {string} name */
function add(name) {
  const tag = plc.tag(name);
  if (!tag || !canPlot(tag)) return notify(tag ? `${tag.tag} is a ${tag.type}, which cannot be plotted.` : `There is no tag “${name}”.`, 'bad');
  if (lanes.some((lane) => lane.name === tag.tag)) return true;
  if (lanes.length === mostLanes) return notify(`The scope takes ${mostLanes} tags; remove one first.`, 'bad');
  lanes.push({ name: tag.tag, unit: isDuration(tag) ? 'ms' : tag.unit ?? '', binary: typeof tag.value === 'boolean' });
  record();
  return true;
}

/** @param {Lane} lane */
function remove(lane) {
  lanes = lanes.filter((other) => other !== lane);
  record();
}

/** Brings the controls in line with the lanes, and returns the trigger that they describe. */
function settle() {
  offer(source, [['', 'None'], ...lanes.map(({ name }) => /** @type {[string, string]} */ ([name, name]))]);
  refill(chips, lanes, () => lanes.map((lane) => button(lane.name, () => remove(lane), { class: 'chip', 'aria-label': `Remove ${lane.name}` })));
  canvas.hidden = toggle.disabled = saver.disabled = lanes.length === 0;
  hint.hidden = lanes.length > 0;
  canvas.style.minHeight = `${heightFor(lanes)}px`;

  const column = source.selectedIndex;
  const binary = lanes[column - 1]?.binary;
  edgeField.hidden = column < 1;
  levelField.hidden = column < 1 || binary;
  return column < 1 ? undefined : { column, edge: edge.value, level: binary ? 0.5 : Number(level.value) };
}

function record() {
  hold('');
  recording = new Recording(Number(span.value), settle());
  if (lanes.length === 0) return;
  stream = new AbortController();
  setText(toggle, 'Hold');
  follow(`/scope?${query('tag', lanes.map((lane) => lane.name))}`, stream.signal, {
    event: take,
    broken: (reason, refused) => {
      recording.gap(0);
      canvas.classList.add('stale');
      if (refused) hold(reason);
      else setText(remark, reason);
    },
  });
}

/** @param {string} why */
function hold(why) {
  stream?.abort();
  stream = undefined;
  setText(toggle, 'Record');
  setText(remark, why);
  draw();
}

/** @param {Samples} samples */
function take({ task, intervalUs, rows, lost }) {
  if (!stream) return;
  recording.add(rows ?? []);
  if (lost) recording.gap(lost);
  canvas.classList.remove('stale');
  const pace = `Every cycle of ${task}${intervalUs ? `, ${duration(intervalUs)}` : ''}.`;
  const missed = recording.lost ? ` ${plural(recording.lost, 'cycle')} missed.` : '';
  if (recording.complete) return hold(`Captured. ${pace}${missed}`);
  const phase = recording.firedAt === undefined ? 'Waiting for the trigger. ' : 'Triggered. ';
  setText(remark, `${recording.trigger ? phase : ''}${pace}${missed}`);
  draw();
}

function cursorIndex() {
  if (cursor === undefined) return -1;
  return Math.min(recording.indexAt(Math.round(recording.window().from + cursor * recording.spanUs)), recording.rows.length - 1);
}

function draw() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    if (canvas.clientWidth > 0) plot(canvas, lanes, recording, recording.rows[cursorIndex()]);
  });
}

/** @param {number | undefined} share */
function moveCursor(share) {
  cursor = share;
  draw();
}

/** @param {PointerEvent} event */
function point(event) {
  moveCursor(shareAt(canvas, event.offsetX));
}

/** @param {KeyboardEvent} event */
function step(event) {
  const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!direction) return;
  event.preventDefault();
  const { from, zero } = recording.window();
  const row = recording.rows[cursor === undefined ? recording.indexAt(zero) : cursorIndex() + direction * (event.shiftKey ? 20 : 1)];
  if (row) moveCursor((row[0] - from) / recording.spanUs);
}

function save() {
  const { zero } = recording.window();
  /** @param {Row} row */
  const cells = ([us, ...values]) => [new Date(us / 1000).toISOString(), (us - zero) / 1000, ...values.map((value) => value ?? NaN)];
  download('scope', [
    ['time', 'ms', ...lanes.map(({ name, unit }) => (unit ? `${name} (${unit})` : name))],
    ...recording.rows.filter((row) => row.length > 1).map(cells),
  ]);
}

new ResizeObserver(draw).observe(canvas);
settle();

/** @type {View} */
export const scope = {
  element: h('section', { class: 'card column whole scope' },
    h('div', { class: 'toolbar fields' }, field('Add tag', adder), suggestions, field('Width', span), field('Trigger', source), edgeField, levelField,
      h('span', { class: 'grow' }), toggle, saver),
    h('div', { class: 'scroll' }, hint, canvas),
    h('div', { class: 'toolbar foot' }, chips, remark)),

  show(_, params) {
    params.getAll('tag').forEach(add);
  },
};
