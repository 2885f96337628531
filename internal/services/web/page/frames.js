// A device's traffic. The trace goes on behind other views, so that one can write a tag and come back for its frames.

import { follow, query } from './api.js';
import { download } from './csv.js';
import { button, fill, h, offer, setText } from './dom.js';
import { plural, timeOfDay } from './format.js';
import { plc } from './plc.js';

/** @import { Frame, View } from './types.js' */

const shownFrames = 500;
const keptFrames = 20_000;

const device = h('select', { 'aria-label': 'Device', onchange: () => tracing && start() });
const toggle = button('Trace', () => (tracing ? stop('Paused.') : start()), { class: 'primary' });
const remark = h('span', { class: 'soft grow', role: 'status' });
const list = h('ul', { class: 'lines frames scroll live', tabindex: 0, 'aria-label': 'Frames, newest first' });

/** Oldest first. @type {Frame[]} */
let recorded = [];
let undrawn = 0;
/** @type {AbortController | undefined} */
let tracing;

function start() {
  stop('');
  tracing = new AbortController();
  setText(toggle, 'Pause');
  follow(`/trace?${query('device', [device.value])}`, tracing.signal, {
    opened: () => setText(remark, `Tracing ${device.value}.`),
    event: (frame) => {
      if (recorded.push(frame) > 2 * keptFrames) recorded = recorded.slice(-keptFrames);
      if (undrawn++ === 0) requestAnimationFrame(draw);
    },
    broken: (reason, refused) => (refused ? stop(reason) : setText(remark, reason)),
  });
}

/** @param {string} why */
function stop(why) {
  tracing?.abort();
  tracing = undefined;
  setText(toggle, 'Trace');
  setText(remark, why);
}

/** @param {Frame} frame */
function kind(frame) {
  if (!frame.hex) return 'note';
  return frame.sent ? 'sent' : 'received';
}

function draw() {
  for (const frame of recorded.slice(-Math.min(undrawn, shownFrames))) {
    if (frame.lost) list.prepend(h('li', { class: 'bad' }, `${plural(frame.lost, 'frame')} missed`));
    list.prepend(h('li', {}, h('time', {}, timeOfDay(frame.time)), h('b', { class: kind(frame) }, kind(frame)),
      h('span', {}, h('small', {}, frame.device), h('code', {}, frame.hex), h('span', { class: 'soft' }, frame.text))));
  }
  undrawn = 0;
  while (list.children.length > shownFrames) list.lastChild?.remove();
}

function clear() {
  recorded = [];
  fill(list);
}

function save() {
  download('frames', [['time', 'device', 'kind', 'bytes', 'text', 'missed before'],
    ...recorded.slice(-keptFrames).map((frame) => [frame.time, frame.device, kind(frame), frame.hex, frame.text ?? '', frame.lost ?? 0])]);
}

/** @type {View} */
export const frames = {
  role: 'engineer',
  element: h('section', { class: 'card column whole' },
    h('div', { class: 'toolbar' }, device, toggle, remark, button('Clear', clear), button('CSV', save)), list),

  show(signal, params) {
    const offerDevices = () => offer(device, (plc.status?.devices ?? []).map(({ name }) => [name, name]));
    offerDevices();
    plc.on('status', signal, offerDevices);
    if (!params.has('device')) return;
    device.value = params.get('device') ?? '';
    start();
  },
};
