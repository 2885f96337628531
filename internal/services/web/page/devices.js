// The device tree, with the health and diagnosis of each.

import { keepShowing, post, slowMs } from './api.js';
import { button, facts, fill, h, refill } from './dom.js';
import { count, plural } from './format.js';
import { link, plc } from './plc.js';

/** @import { Device, Found, View } from './types.js' */

const tree = h('ul', { class: 'tree scroll live', 'aria-label': 'Devices' });
const summary = h('span', { class: 'grow live' });
const add = h('a', { class: 'button', href: link('project', { add: '' }) }, 'Add device');
const about = h('div', { class: 'stack' });
const health = h('div', { class: 'stack live' });
const settings = h('div', { class: 'stack' });
const panel = h('aside', { class: 'card panel', 'aria-label': 'Chosen device' });

/** @type {Device[]} */
let all = [];
let chosen = '';

/** @param {Device} device */
function tone(device) {
  if (device.disabled || device.simulated && !plc.status?.simulated) return 'off-hardware';
  if (device.health === 'ok') return 'good';
  return device.health === 'unreachable' || device.health === 'faulty' ? 'bad' : 'soft';
}

/** @param {Device} device */
function healthOf(device) {
  return tone(device) === 'off-hardware' && device.ok ? 'simulated' : device.health;
}

/** @param {string} name */
function choose(name) {
  chosen = name;
  draw();
}

function draw() {
  const failing = all.filter((device) => !device.ok && !device.disabled).length;
  refill(summary, [all.length, failing], () =>
    [plural(all.length, 'device'), failing > 0 && ', ', failing > 0 && h('b', { class: 'bad' }, `${count(failing)} not working`)]);

  /** @type {Map<string | undefined, number>} */
  const depths = new Map();
  for (const { name, parent } of all) depths.set(name, (depths.get(parent) ?? -1) + 1);
  refill(tree, [...depths], () => all.length === 0
    ? [h('li', { class: 'empty' }, 'The project has no devices yet. Drop a description on this page.')]
    : all.map(({ name }) => {
      const row = h('button', { type: 'button', onclick: () => choose(name) });
      row.style.setProperty('--depth', String(depths.get(name)));
      return h('li', {}, row);
    }));
  tree.querySelectorAll('button').forEach((row, i) => {
    const device = all[i];
    row.ariaCurrent = String(device.name === chosen);
    refill(row, [device.description, healthOf(device), device.message], () => [
      h('span', { class: 'name' }, h('b', {}, device.name), h('small', {}, device.description)),
      h('span', { class: `health ${tone(device)}` }, healthOf(device)),
      h('span', { class: 'message' }, device.ok ? '' : device.message),
    ]);
  });
  drawPanel(all.find((device) => device.name === chosen));
}

/** @param {Device | undefined} device */
function drawPanel(device) {
  panel.classList.toggle('unused', !device);
  refill(panel, !device, () => device ? [about, health, settings] : [h('p', { class: 'empty' }, 'Choose a device for its diagnosis.')]);
  if (!device) return;

  const { name, description, driver, simulated, task, line, tags, params = [] } = device;
  const engineer = plc.may('engineer');
  refill(about, [name, tags, line, engineer], () => {
    const findings = h('div', { class: 'stack', role: 'status' });
    return [
      h('div', { class: 'title' }, h('h2', { class: 'grow' }, name), button('×', () => choose(''), { class: 'plain', 'aria-label': 'Close' })),
      h('div', { class: 'actions' },
        tags > 0 && h('a', { class: 'button', href: link('tags', { device: name }) }, plural(tags, 'tag')),
        engineer && h('a', { class: 'button', href: link('frames', { device: name }) }, 'Frames'),
        engineer && h('a', { class: 'button', href: link('project', { line: String(line) }) }, 'Edit'),
        engineer && !device.parent && button('Scan', () => scan(name, findings))),
      findings,
    ];
  });
  refill(health, device, () => [
    h('p', {}, h('b', { class: `health ${tone(device)}` }, healthOf(device))),
    device.message && h('p', {}, device.message),
    h('p', { class: 'soft' }, device.diagnosis?.join(' · ')),
    device.counters && facts(Object.entries(device.counters).map(([counter, n]) => [counter, count(n)])),
  ]);
  refill(settings, [description, driver, simulated, task, params], () => [
    facts([['Description', description], ['Driver', simulated ? 'simulated' : driver], ['Bus cycle task', task]]),
    params.length > 0 && h('h3', {}, 'Parameters'),
    facts(params.map((param) => [param.name, param.given ? h('b', {}, param.value) : param.value])),
  ]);
}

/**
 * @param {string} device
 * @param {HTMLElement} findings
 */
async function scan(device, findings) {
  fill(findings, 'Scanning…');
  /** @type {Found[]} */
  const found = await post('/scan', { device }, slowMs).finally(() => fill(findings));
  fill(findings, found.length === 0 ? 'Nothing answers.'
    : facts(found.map((one) => [one.address, [one.detail, one.device].filter(Boolean).join(' · ') || 'answers'])));
}

/** @type {View} */
export const devices = {
  element: h('div', { class: 'split' }, h('section', { class: 'card column' }, h('div', { class: 'toolbar' }, summary, add), tree), panel),

  show(signal, params) {
    chosen = params.get('device') ?? chosen;
    add.hidden = !plc.may('engineer');
    keepShowing('/devices', signal, devices.element, (answer) => {
      all = answer;
      draw();
    });
  },
};
