// The tasks, each with histograms of how late it woke and how long it ran.

import { keepShowing } from './api.js';
import { h, refill } from './dom.js';
import { count, duration, plural } from './format.js';
import { plc } from './plc.js';

/** @import { Quantiles, Task, View } from './types.js' */

// Bucket i counts the times from 2^(i-1) up to 2^i µs.
const fewestBuckets = 14;

/**
 * @param {string} title
 * @param {Quantiles} quantiles
 * @param {number[]} counts
 * @param {number} buckets how many to show
 * @param {number} intervalUs
 */
function histogram(title, { p50, p99, max }, counts, buckets, intervalUs) {
  // The scale is logarithmic, because the one late cycle in a million is what matters.
  const tallest = Math.log1p(Math.max(1, ...counts));
  const bars = Array.from({ length: buckets }, (_, i) => {
    const [from, n] = [Math.floor(2 ** (i - 1)), counts[i] ?? 0];
    const bar = h('i', { class: intervalUs > 0 && from >= intervalUs && 'late', title: `${duration(from)} to ${duration(2 ** i)}: ${count(n)}` });
    bar.style.height = n > 0 ? `max(3px, ${100 * Math.log1p(n) / tallest}%)` : '0';
    return bar;
  });
  /**
   * @param {number} us
   * @param {HTMLElement} mark
   */
  const at = (us, mark) => {
    mark.style.left = `${100 * (Math.log2(us) + 1) / buckets}%`;
    return mark;
  };
  const decades = [1, 10, 100, 1e3, 1e4, 1e5, 1e6, 1e7].filter((us) => Math.log2(us) + 2 < buckets);
  return h('figure', {},
    h('figcaption', {}, h('b', {}, title),
      ...Object.entries({ p50, p99, max }).map(([name, us]) => h('span', {}, h('small', {}, `${name} `), duration(us)))),
    h('div', { class: 'bars', 'aria-hidden': 'true' }, ...bars, intervalUs > 0 && at(intervalUs, h('span', {}, 'interval'))),
    h('div', { class: 'axis', 'aria-hidden': 'true' }, ...decades.map((us) => at(us, h('span', {}, duration(us))))));
}

/**
 * @param {Task} task
 * @param {number} buckets
 */
function card(task, buckets) {
  const settings = [
    task.intervalUs > 0 ? `every ${duration(task.intervalUs)}` : task.type,
    `priority ${task.priority}`,
    task.watchdogUs && `watchdog ${duration(task.watchdogUs)}`,
    task.programs?.length && `runs ${task.programs.join(', ')}`,
  ];
  return h('section', { class: 'card task' },
    h('div', { class: 'heading' }, h('h2', {}, task.name), h('span', { class: 'soft grow' }, settings.filter(Boolean).join(' · ')),
      h('span', {}, `${plural(task.cycles, 'cycle')}, `, h('span', { class: task.overruns > 0 && 'bad' }, plural(task.overruns, 'overrun')))),
    histogram('Latency', task.latencyUs, task.latencyHistogram ?? [], buckets, task.intervalUs),
    histogram('Execution', task.execUs, task.execHistogram ?? [], buckets, task.intervalUs));
}

/** @param {Task[]} all */
function draw(all) {
  // One scale for all, so that they can be compared by eye.
  const longest = Math.max(...all.flatMap((task) => [2 * task.intervalUs, task.latencyUs.max, task.execUs.max]));
  const buckets = Math.max(fewestBuckets, Math.ceil(Math.log2(longest + 1)) + 1);
  const ordinary = plc.status?.realTime === false;
  refill(tasks.element, [all, ordinary], () => [
    ordinary && h('p', { class: 'card remark' }, 'takt has no right to real-time priority here, so cycles are less punctual than they could be.'),
    ...all.map((task) => card(task, buckets)),
  ]);
}

/** @type {View} */
export const tasks = {
  element: h('div', { class: 'tasks live' }),
  show: (signal) => keepShowing('/tasks', signal, tasks.element, draw),
};
