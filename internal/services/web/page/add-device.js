// The dialog that picks a description, a name and a parent for a new device.

import { get } from './api.js';
import { withDevice } from './device-entry.js';
import { ask, field, h, offer, setText } from './dom.js';

/** @import { Entry } from './device-entry.js' */
/** @import { Catalogue, Description, Device } from './types.js' */
/** @typedef {{label: string, parent: string, bus?: Description}} Place `bus` is a device to add in between. */

// What takt/linux offers. On another target the check has the last word.
const topInterfaces = ['takt.Host', 'Common.PCI'];

/** Devices that were added here, which may be parents before they run. @type {{name: string, description: string}[]} */
const added = [];

/**
 * @param {Description} child
 * @param {string[] | undefined} offers
 */
function fits(child, offers) {
  return Boolean(child.needs?.some((needed) => offers?.some((offered) => offered.toLowerCase() === needed.toLowerCase())));
}

/**
 * Lists where a device could go, the likeliest first.
 * @param {Description} child
 * @param {Description[]} catalogue
 * @param {{name: string, description: string}[]} devices
 * @returns {Place[]}
 */
function placesFor(child, catalogue, devices) {
  const hosts = catalogue.filter((host) => fits(child, host.offers));
  const below = [
    ...devices.filter((device) => hosts.some((host) => host.name === device.description)).map(({ name }) => ({ label: name, parent: name })),
    ...hosts.filter((host) => fits(host, topInterfaces)).map((bus) => ({ label: `A new ${bus.name}`, parent: '', bus })),
  ];
  const top = { label: 'The gateway itself', parent: '' };
  return fits(child, topInterfaces) ? [top, ...below] : [...below, top];
}

/**
 * Makes an IEC name of a description's, one that the project does not use yet.
 * @param {Description} description
 * @param {string} text
 */
function freeName(description, text) {
  const stem = description.name.replace(/^takt\//, '').replace(/[^a-z0-9]+/gi, '_').replace(/^_|_$/g, '').replace(/^(?![a-z])/i, 'Device');
  const taken = new Set(text.toLowerCase().match(/\w+/g));
  let n = 1;
  while (taken.has(`${stem}_${n}`.toLowerCase())) n++;
  return `${stem[0].toUpperCase()}${stem.slice(1)}_${n}`;
}

/**
 * Returns takt.yaml with the device that the user chooses, or nothing if they choose none.
 * @param {string} text of takt.yaml
 * @param {string} wanted the name of the description to suggest
 */
export async function askForDevice(text, wanted) {
  /** @type {[Catalogue, Device[]]} */
  const [{ devices: known }, running] = await Promise.all([get('/catalogue'), get('/devices')]);
  const catalogue = known.filter((d) => d.needs?.length || !d.builtIn).sort((a, b) => Number(a.builtIn ?? false) - Number(b.builtIn ?? false));
  const devices = [...running, ...added.filter(({ name }) => text.includes(name) && !running.some((device) => device.name === name))];

  const description = offer(h('select', { onchange: suggest }),
    catalogue.map((d, i) => [String(i), d.builtIn ? `${d.name} (built in)` : `${d.name} ${d.version} (${d.vendor})`]));
  const name = h('input', { required: true, pattern: '[A-Za-z_]\\w*', title: 'Letters, digits and _, not starting with a digit', autocapitalize: 'none' });
  const place = h('select');
  const remark = h('p', { class: 'failure' });
  /** @type {Place[]} */
  let places = [];

  function suggest() {
    const chosen = catalogue[description.selectedIndex];
    places = placesFor(chosen, catalogue, devices);
    offer(place, places.map(({ label }, i) => [String(i), label])).selectedIndex = 0;
    name.value = freeName(chosen, text);
    setText(remark, chosen.noDriver ? `It can only be simulated: ${chosen.noDriver}` : '');
  }
  description.selectedIndex = Math.max(0, catalogue.findIndex((d) => d.name === wanted));
  suggest();

  /** @type {ReturnType<typeof withDevice> | undefined} */
  let result;
  await ask('Add a device', 'Add to takt.yaml', [field('Description', description), remark, field('Name', name), field('Connected to', place)], () => {
    const chosen = catalogue[description.selectedIndex];
    const { parent, bus } = places[place.selectedIndex];
    const ambiguous = catalogue.some((other) => other.name === chosen.name && other.version !== chosen.version);
    /** @type {Entry} */
    const child = { name: name.value, device: chosen.name, version: ambiguous ? chosen.version : undefined };
    const entry = bus ? { name: freeName(bus, `${text} ${child.name}`), device: bus.name, child } : child;
    result = withDevice(text, parent, entry);
    for (const one of new Set([entry, child])) added.push({ name: one.name, description: one.device });
  });
  return result;
}
