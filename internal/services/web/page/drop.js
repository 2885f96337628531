// Descriptions and packages that are dropped anywhere on the page, or picked from the disk.

import { put, Refusal } from './api.js';
import { ask, attempt, h, messageOf, notify } from './dom.js';
import { place } from './format.js';
import { link, plc } from './plc.js';

/** @import { Catalogue } from './types.js' */

/** @param {AbortSignal} signal */
export function acceptDrops(signal) {
  /** @param {DragEvent} event */
  const handle = (event) => {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault(); // else the browser would leave the page to show the file
    document.body.classList.toggle('dropping', event.type === 'dragover' && plc.may('engineer'));
    if (event.type === 'drop') upload([...event.dataTransfer.files]);
  };
  for (const type of /** @type {const} */ (['dragover', 'dragleave', 'drop'])) addEventListener(type, handle, { signal });
}

export function pickFiles() {
  const input = h('input', { type: 'file', multiple: true, accept: '.xml,.package,.zip' });
  input.addEventListener('change', () => upload([...input.files ?? []]));
  input.click();
}

/**
 * Stores files in devices/, and then offers to add the first device in them.
 * @param {File[]} files
 */
function upload(files) {
  return attempt(async () => {
    if (!plc.may('engineer')) throw new Error('Only an engineer may add descriptions.');
    const names = [];
    const failures = [];
    for (const file of files) {
      try {
        names.push(...((await store(file))?.devices ?? []).map((device) => device.name));
      } catch (error) {
        const problems = error instanceof Refusal ? error.problems.slice(0, 3) : [];
        failures.push(`${file.name} was not stored: ${messageOf(error)}`, ...problems.map((problem) => `${place(problem)}: ${problem.message}`));
      }
    }
    if (failures.length > 0) throw new Error(failures.join('\n'));
    if (names.length === 0) return;
    notify(`The catalogue now has ${names.join(', ')}.`);
    location.hash = link('project', { add: names[0] });
  });
}

/**
 * @param {File} file
 * @returns {Promise<Catalogue | undefined>}
 */
async function store(file) {
  const path = `/descriptions/${encodeURIComponent(file.name)}`;
  try {
    return await put(path, file);
  } catch (error) {
    if (!(error instanceof Refusal && error.status === 412)) throw error;
    const agreed = await ask('Replace the file?', 'Replace', [h('p', {}, `devices/ has another ${file.name}. What runs changes only when you apply.`)]);
    return agreed ? put(`${path}?replace=true`, file) : undefined;
  }
}
