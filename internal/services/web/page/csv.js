// CSV files for spreadsheets.

import { h } from './dom.js';

/**
 * Writes one cell. A spreadsheet would run text that starts like a formula, so that gets a leading apostrophe.
 * @param {string | number} value
 */
function cell(value) {
  if (typeof value === 'number') return Number.isFinite(value) ? String(value) : '';
  const text = /^\s*[=+\-@＝＋－＠]|^[\t\r\n]/.test(value) ? `'${value}` : value;
  // Where the list separator is a semicolon or a tab, a spreadsheet may split there, even inside quotes.
  return `"${text.replace(/([;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'").replaceAll('"', '""')}"`;
}

/**
 * Returns rows as RFC 4180 has them, after the byte-order mark by which Excel knows UTF-8.
 * @param {(string | number)[][]} rows
 */
export function csv(rows) {
  return `\uFEFF${rows.map((row) => `${row.map(cell).join(',')}\r\n`).join('')}`;
}

/**
 * Hands rows to the user as a file, named for its subject and the time.
 * @param {string} subject
 * @param {(string | number)[][]} rows
 */
export function download(subject, rows) {
  const href = URL.createObjectURL(new Blob([csv(rows)], { type: 'text/csv' }));
  const stamp = new Date().toISOString().replace(/[-:]|\.\d+/g, '');
  h('a', { href, download: `takt-${subject}-${stamp}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
