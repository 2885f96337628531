// What is in sight in every view: the state with its buttons, a fault, a lost connection, stop values that are
// owed, devices that are off their hardware, and the forces.

import { post, slowMs } from './api.js';
import { ask, button, h, notify, refill, setText } from './dom.js';
import { plural, shortList, timeOfDay } from './format.js';
import { offHardware, showOffHardware } from './off-hardware.js';
import { owed, showOwed } from './owed.js';
import { link, plc } from './plc.js';
import { brand, showAccount } from './session.js';

/** @import { Status, Transition } from './types.js' */

const forcesNamed = 12;
const devicesNamed = 8;

const state = h('div', { class: 'state live', role: 'status', 'aria-label': 'State' }, '…');
const plant = h('div', { class: 'plant grow' });
const start = button('Start', () => change('Start', 'The programs and rules take over the outputs.'), { disabled: true });
const stop = button('Stop', () => change('Stop', 'The programs end, and every output takes its stop value.'), { disabled: true });
const reset = button('Reset', () => transit('/reset'), { hidden: true });
const account = button('', showAccount, { class: 'plain account', 'aria-label': 'Account' });

const offline = h('div', { class: 'banner offline', role: 'alert' });
const fault = h('div', { class: 'banner fault', role: 'alert' });
const forces = h('div', { class: 'banner forces', role: 'alert' });

export const header = h('header', {}, brand(), state, h('div', { class: 'actions' }, start, stop, reset), plant, account);
export const banners = [offline, fault, owed, offHardware, forces];

/**
 * @param {'Start' | 'Stop'} verb
 * @param {string} consequence
 */
async function change(verb, consequence) {
  const forced = plc.status?.forced?.length;
  const content = [h('p', {}, consequence), Boolean(forced) && h('p', {}, `This releases ${plural(forced ?? 0, 'force')}.`)];
  if (await ask(`${verb} ${plc.user.host}?`, verb, content)) await transit(`/${verb.toLowerCase()}`);
}

/** @param {string} path */
async function transit(path) {
  /** @type {Transition} */
  const { unreached } = await post(path, {}, path === '/stop' ? slowMs : undefined); // A stop waits for its stop values.
  if (unreached?.length) {
    notify(`${shortList(unreached, devicesNamed)} did not confirm every stop value. Outputs there may still be on.`, 'bad');
  }
}

export function showState() {
  const { status, lost } = plc;
  document.body.classList.toggle('lost', lost);
  refill(offline, lost, () => lost ? [
    h('strong', {}, 'No connection'),
    h('span', {}, `${plc.heard ? `What you see is from ${timeOfDay(plc.heard).slice(0, 8)}. ` : ''}The PLC may still be running. Trying again…`),
  ] : []);
  if (!status) return;

  const operator = plc.may('operator');
  setText(state, status.state);
  state.dataset.state = status.state;
  start.hidden = stop.hidden = !operator || status.state === 'FAULT';
  reset.hidden = !operator || status.state !== 'FAULT';
  start.disabled = lost || status.state === 'RUN';
  stop.disabled = !lost && status.state !== 'RUN'; // a stop is worth trying on any connection
  reset.disabled = lost;

  const name = status.project.split('/').pop() ?? '';
  refill(account, plc.user, () => [h('span', {}, plc.user.name), h('b', {}, plc.user.name.slice(0, 1).toUpperCase())]);
  refill(plant, [plc.user, name, status.simulated], () =>
    [h('b', {}, plc.user.host), h('span', { class: 'soft' }, name), status.simulated && h('span', { class: 'badge' }, 'simulated')]);
  refill(fault, [status.state, status.cause], () =>
    status.state === 'FAULT' ? [h('strong', {}, 'Fault'), h('span', {}, status.cause)] : []);
  showOwed(status);
  showOffHardware(status);
  showForces(status);

  const forced = status.forced?.length ? `${status.forced.length} FORCED · ` : '';
  const owing = status.owed.length > 0 ? 'OWED · ' : '';
  document.title = `${lost ? 'No connection' : owing + forced + status.state} · ${plc.user.host} · takt`;
}

/** @param {Status} status */
function showForces({ forced = [] }) {
  document.body.classList.toggle('forcing', forced.length > 0);
  refill(forces, [forced, plc.user], () => forced.length === 0 ? [] : [
    h('strong', {}, h('a', { href: link('tags', { only: 'forced' }) }, `${plural(forced.length, 'tag')} forced`)),
    h('span', { class: 'grow' },
      ...forced.slice(0, forcesNamed).map((tag) => h('a', { class: 'mono', href: link('tags', { tag }) }, tag)),
      forced.length > forcesNamed && '…'),
    plc.may('operator') && button('Release all', () => post('/unforce', { all: true })),
  ]);
}
