// The scope's memory and trigger. It knows nothing of the screen.

/** @import { Row } from './types.js' */
/** @typedef {{column: number, edge: string, level: number}} Trigger `edge` is rising, falling or either. */

const mostRows = 300_000;
const shareBeforeTrigger = 0.2;

export class Recording {
  /** Oldest first. A row with a time alone marks a gap. @type {Row[]} */
  rows = [];
  /** How many cycles were missed. */
  lost = 0;
  /** When the trigger fired, in µs. @type {number | undefined} */
  firedAt;
  /** Whether the window around the trigger is full, after which no more is taken. */
  complete = false;

  /**
   * @param {number} spanUs the width of the window
   * @param {Trigger} [trigger] without one, the window rolls
   */
  constructor(spanUs, trigger) {
    this.spanUs = spanUs;
    this.trigger = trigger;
  }

  /** Returns where the window starts and ends, and the time that its axis calls zero. */
  window() {
    const zero = this.firedAt ?? this.rows.at(-1)?.[0] ?? 0;
    const from = zero - this.spanUs * (this.firedAt === undefined ? 1 : shareBeforeTrigger);
    return { from, to: from + this.spanUs, zero };
  }

  /** @param {Row[]} rows */
  add(rows) {
    for (const row of rows) {
      if (this.complete) break;
      if (this.firedAt === undefined && row[0] < (this.rows.at(-1)?.[0] ?? 0)) this.rows = []; // the clock was set back
      if (this.firedAt === undefined && this.#fires(this.rows.at(-1), row)) this.firedAt = row[0];
      this.complete = this.firedAt !== undefined && (row[0] > this.window().to || this.rows.length >= 2 * mostRows);
      if (!this.complete) this.rows.push(row);
    }
    const surplus = this.firedAt === undefined ? this.rows.length - mostRows : 0;
    this.rows.splice(0, Math.max(this.indexAt(this.window().from), surplus));
  }

  /**
   * Notes that cycles were missed, so that no line is drawn and no edge is seen across them.
   * @param {number} cycles 0 if their number is unknown
   */
  gap(cycles) {
    const last = this.rows.at(-1);
    if (this.complete || !last) return;
    this.lost += cycles;
    if (last.length > 1) this.rows.push([last[0]]);
  }

  /**
   * Returns the index of the first row that is not before a time.
   * @param {number} us
   */
  indexAt(us) {
    let [low, high] = [0, this.rows.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.rows[middle][0] < us) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /**
   * @param {Row | undefined} previous
   * @param {Row} row
   */
  #fires(previous, row) {
    if (!this.trigger) return false;
    const { column, edge, level } = this.trigger;
    const [before, now] = [previous?.[column], row[column]];
    if (typeof before !== 'number' || typeof now !== 'number') return false;
    return (edge !== 'falling' && before < level && now >= level) || (edge !== 'rising' && before > level && now <= level);
  }
}
