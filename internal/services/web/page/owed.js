// The banner that names the outputs which have not confirmed their stop values, and writing them off.

import { post, slowMs } from './api.js';
import { ask, button, field, h, notify, refill } from './dom.js';
import { shortList } from './format.js';
import { plc } from './plc.js';

/** @import { Debt, Status } from './types.js' */

const devicesNamed = 20;
const tagsNamed = 6;
const tagsInDialog = 50;

export const owed = h('div', { class: 'banner owed', role: 'alert' });

/** @param {Status} status */
export function showOwed(status) {
  const debts = status.owed.slice(0, devicesNamed);
  const rest = status.owed.length - debts.length;
  // A driver's message is left out, since it may change with each attempt.
  refill(owed, [debts.map(({ device, tags, removed }) => [device, tags, removed]), rest, plc.user], () => debts.length === 0 ? [] : [
    h('strong', {}, 'Outputs may still be on'),
    h('span', {}, 'These have not confirmed their stop values. takt keeps trying.'),
    h('ul', {}, ...debts.map((debt) => item(debt, debts)), rest > 0 && h('li', {}, `and ${rest} more`)),
  ]);
}

/**
 * @param {Debt} debt
 * @param {Debt[]} all
 */
function item(debt, all) {
  // A write-off first gives up what the project no longer has, so only that is offered.
  const isNext = debt.removed || !all.some((other) => other.removed && other.device === debt.device);
  return h('li', {},
    h('span', { class: 'grow' }, h('b', {}, debt.device), ': ', shortList(debt.tags, tagsNamed), debt.removed && ' (no longer in the project)'),
    isNext && plc.may('engineer') && button('Write off…', () => writeOff(debt), { 'aria-label': `Write off ${debt.device}` }));
}

/** @param {Debt} debt */
async function writeOff({ device, tags }) {
  const name = h('input', { required: true, autocomplete: 'off', autocapitalize: 'off' });
  const content = [
    h('p', {}, 'takt will stop trying to switch these off, and they stay as they are:'),
    h('p', { class: 'mono' }, shortList(tags, tagsInDialog)),
    h('p', {}, 'Do this only for a device that is gone for good, or whose outputs you have made safe.'),
    field('Type the name of the device', name),
  ];
  const agreed = await ask(`Write off ${device}?`, 'Write off', content, () => {
    if (name.value.trim().toLowerCase() !== device.toLowerCase()) throw new Error(`The name is ${device}.`);
    return post('/write-off', { device }, slowMs);
  });
  if (agreed) notify(`The stop values of ${device} are written off.`);
}
