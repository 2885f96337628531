// Numbers and times as the page shows them.

/** @param {number} n */
export function count(n) {
  return n.toLocaleString('en-US');
}

/**
 * @param {number} n
 * @param {string} noun
 */
export function plural(n, noun) {
  return `${count(n)} ${noun}${n === 1 ? '' : 's'}`;
}

/**
 * @param {number} n
 * @param {number} digits how many are significant
 */
export function rounded(n, digits = 3) {
  return String(Number(n.toPrecision(digits)));
}

/** @param {number} us */
export function duration(us) {
  if (Math.abs(us) < 1e3) return `${rounded(us)} µs`;
  return Math.abs(us) < 1e6 ? `${rounded(us / 1e3)} ms` : `${rounded(us / 1e6)} s`;
}

/** @param {number} ms */
export function age(ms) {
  const s = Math.floor(ms / 1000);
  if (s < 1) return 'now';
  if (s < 120) return `${s} s`;
  if (s < 2 * 3600) return `${Math.floor(s / 60)} min`;
  return s < 2 * 86400 ? `${Math.floor(s / 3600)} h` : `${Math.floor(s / 86400)} d`;
}

/**
 * Returns a time in the browser's zone, as in "2026-03-02 09:15:04.200".
 * @param {string | number} time
 */
export function timestamp(time) {
  const date = new Date(time);
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, -1).replace('T', ' ');
}

/** @param {string | number} time */
export function timeOfDay(time) {
  return timestamp(time).slice(11);
}

/** @param {import('./types.js').Problem} problem */
export function place({ file, line }) {
  return [file, line].filter(Boolean).join(':');
}

/**
 * Names the first few, and counts the rest.
 * @param {string[]} names
 * @param {number} most
 */
export function shortList(names, most) {
  return names.slice(0, most).join(', ') + (names.length > most ? ` and ${names.length - most} more` : '');
}
