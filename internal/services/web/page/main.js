// The page's start: the session, the frame, and the choice of view by the address.

import { devices } from './devices.js';
import { fill, h, notices } from './dom.js';
import { acceptDrops } from './drop.js';
import { frames } from './frames.js';
import { banners, header, showState } from './header.js';
import { log } from './log.js';
import { plc } from './plc.js';
import { project } from './project.js';
import { scope } from './scope.js';
import { logIn } from './session.js';
import { tags } from './tags.js';
import { tasks } from './tasks.js';

const views = new Map(Object.entries({ tags, devices, tasks, scope, frames, log, project }));

const nav = h('nav', { 'aria-label': 'Views' });
const main = h('main');
const app = h('div', { class: 'app' }, header, ...banners, h('div', { class: 'tabs' }, nav), main);
let visit = new AbortController();

function route() {
  visit.abort();
  visit = new AbortController();
  // A browser has only six connections to a host, so a tab in the background must not hold one.
  if (document.hidden) return;

  const [wanted, params] = location.hash.slice(1).split('?');
  const name = views.has(wanted) && plc.may(views.get(wanted)?.role ?? 'viewer') ? wanted : 'tags';
  const view = views.get(name) ?? tags;
  for (const tab of nav.querySelectorAll('a')) tab.ariaCurrent = tab.hash === `#${name}` ? 'page' : null;
  if (view.element.parentNode !== main) fill(main, view.element);
  // Parameters are a request to the view, made once.
  if (params) history.replaceState(null, '', `#${name}`);
  view.show(visit.signal, new URLSearchParams(params));
}

/** Shows the PLC until the session ends. Unsaved edits and recordings outlast it. */
async function operate() {
  const session = new AbortController();
  const { signal } = session;
  fill(nav, ...[...views].map(([name, view]) =>
    plc.may(view.role ?? 'viewer') && h('a', { href: `#${name}` }, name[0].toUpperCase() + name.slice(1))));
  fill(document.body, app, notices);

  plc.watch(signal);
  plc.on('status', signal, () => {
    showState();
    nav.querySelector('[href="#devices"]')?.classList.toggle('alarm', Boolean(plc.status?.devices.some((device) => !device.ok && !device.disabled)));
  });
  acceptDrops(signal);
  addEventListener('hashchange', route, { signal });
  document.addEventListener('visibilitychange', route, { signal });
  route();

  await new Promise((resolve) => plc.on('expired', signal, () => resolve(null)));
  session.abort();
  visit.abort();
  document.querySelectorAll('dialog').forEach((dialog) => dialog.close());
}

for (;;) {
  plc.user = await logIn();
  await operate();
}
