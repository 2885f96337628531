// The banner that names the devices which are simulated or disabled while the rest is real.

import { h, refill } from './dom.js';
import { link } from './plc.js';

/** @import { Status } from './types.js' */

const named = 8;

export const offHardware = h('div', { class: 'banner off-hardware', role: 'status' });

/**
 * @param {string} title
 * @param {string[]} devices
 */
function part(title, devices) {
  return devices.length === 0 ? [] : [
    h('strong', {}, title),
    h('span', {},
      ...devices.slice(0, named).map((device) => h('a', { href: link('devices', { device }) }, device)),
      devices.length > named && `and ${devices.length - named} more`),
  ];
}

/** @param {Status} status */
export function showOffHardware(status) {
  // When the whole PLC is simulated, the header says so.
  const simulated = status.devices.filter((device) => device.simulated && !status.simulated).map(({ name }) => name);
  const disabled = status.devices.filter((device) => device.disabled).map(({ name }) => name);
  refill(offHardware, [simulated, disabled], () => simulated.length + disabled.length === 0 ? []
    : [...part('Simulated', simulated), ...part('Disabled', disabled), h('span', {}, 'Outputs there are not sent.')]);
}
