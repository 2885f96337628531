// Draws a recording: one lane for each tag, each on its own scale, over a common time axis.

import { duration, rounded } from './format.js';

/** @import { Recording } from './recording.js' */
/** @import { Row } from './types.js' */
/** @typedef {{name: string, unit: string, binary: boolean}} Lane */

const gutter = 58;
const margin = 14;
const axisHeight = 26;
const labelHeight = 26;
const colours = 4;

/**
 * Returns the least height at which lanes are legible.
 * @param {Lane[]} lanes
 */
export function heightFor(lanes) {
  return axisHeight + 52 * lanes.reduce((sum, lane) => sum + weight(lane), 0);
}

/** @param {Lane} lane */
function weight(lane) {
  return lane.binary ? 1 : 2;
}

/**
 * Returns how far along the time axis a point of the canvas lies, from 0 to 1.
 * @param {HTMLCanvasElement} canvas
 * @param {number} x
 */
export function shareAt(canvas, x) {
  return Math.min(1, Math.max(0, (x - gutter) / (canvas.clientWidth - gutter - margin)));
}

/**
 * Returns the smallest of 1, 2 and 5 times a power of ten that is at least `least`.
 * @param {number} least
 */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => power * factor >= least) ?? 10);
}

/**
 * Returns round bounds for a column's values.
 * @param {Row[]} rows
 * @param {number} column
 */
function bounds(rows, column) {
  let [low, high] = [Infinity, -Infinity];
  for (const row of rows) {
    low = Math.min(low, row[column] ?? low);
    high = Math.max(high, row[column] ?? high);
  }
  if (low > high) return [0, 1];
  if (low === high) return [Math.floor(low) - 1, Math.ceil(high) + 1];
  const step = roundStep((high - low) / 5);
  return [Math.floor(low / step) * step, Math.ceil(high / step) * step];
}

/**
 * Returns a column as steps, since a tag holds its value for a cycle. Each column of pixels gets the least and the
 * greatest of its samples, so that a spike of one cycle shows at any width.
 * @param {Row[]} rows
 * @param {number} column
 * @param {(us: number) => number} x
 * @param {(value: number) => number} y
 */
function steps(rows, column, x, y) {
  const path = new Path2D();
  let [pixel, low, high, last] = [NaN, 0, 0, 0];
  const finishPixel = () => [low, high, last].forEach((value) => path.lineTo(pixel, y(value)));
  for (const row of rows) {
    const [value, at] = [row[column] ?? null, Math.round(x(row[0]))];
    if (at !== pixel || value === null) {
      const drawing = !Number.isNaN(pixel);
      if (drawing) {
        finishPixel();
        path.lineTo(at, y(last));
      }
      pixel = value === null ? NaN : at;
      if (value === null) continue;
      if (!drawing) path.moveTo(at, y(value));
      low = high = value;
    }
    [low, high, last] = [Math.min(low, value), Math.max(high, value), value];
  }
  if (!Number.isNaN(pixel)) finishPixel();
  return path;
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Lane[]} lanes
 * @param {Recording} recording
 * @param {Row} [cursor] the row whose values are written out, instead of the last
 */
export function plot(canvas, lanes, recording, cursor) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
  const style = getComputedStyle(canvas);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.textBaseline = 'middle';

  /** @type {(colour: string, x: number, y: number, width: number, height: number) => void} */
  const box = (colour, ...place) => {
    pen.fillStyle = style.getPropertyValue(colour);
    pen.fillRect(...place);
  };
  /** @type {(colour: string, text: string, x: number, y: number, align: CanvasTextAlign, font?: string) => void} */
  const write = (colour, text, x, y, align, font = '12px') => {
    Object.assign(pen, { fillStyle: style.getPropertyValue(colour), textAlign: align, font: `${font} ${style.fontFamily}` });
    pen.fillText(text, x, y, align === 'right' ? x : undefined);
  };

  const { rows } = recording;
  const { from, to, zero } = recording.window();
  const [right, bottom] = [width - margin, height - axisHeight];
  const x = (/** @type {number} */ us) => gutter + (right - gutter) * (us - from) / (to - from);
  const tick = roundStep((to - from) * 70 / (right - gutter));
  for (let us = Math.ceil((from - zero) / tick) * tick; us <= to - zero; us += tick) {
    box('--sunk', Math.round(x(zero + us)), 0, 1, bottom);
    write('--soft', us === 0 ? '0' : duration(us), Math.min(x(zero + us), width - 22), bottom + axisHeight / 2, 'center');
  }

  const unit = bottom / lanes.reduce((sum, lane) => sum + weight(lane), 0);
  let top = 0;
  lanes.forEach((lane, i) => {
    const [column, colour] = [i + 1, `--trace-${i % colours}`];
    const [ceiling, floor] = [top + labelHeight + 4, top + unit * weight(lane) - 10];
    const [low, high] = lane.binary ? [0, 1] : bounds(rows, column);
    const y = (/** @type {number} */ value) => floor + (ceiling - floor) * (value - low) / (high - low);
    const value = (cursor ?? rows.at(-1))?.[column] ?? null;
    const reading = value === null ? '–' : `${Number.isInteger(value) ? value : rounded(value, 7)} ${lane.unit}`;
    write(colour, `${lane.name}   ${reading}`, gutter + 6, top + labelHeight / 2 + 2, 'left', 'bold 13px');
    for (const bound of [low, high]) write('--soft', rounded(bound, 7), gutter - 8, y(bound), 'right');
    Object.assign(pen, { strokeStyle: style.getPropertyValue(colour), lineWidth: 2, lineJoin: 'round' });
    pen.stroke(steps(rows, column, x, y));
    top += unit * weight(lane);
    box('--line', 0, Math.round(top), width, 1);
  });

  if (recording.firedAt !== undefined) box('--bad', Math.round(x(zero)), 0, 1, bottom);
  if (cursor) {
    box('--ink', Math.round(x(cursor[0])), 0, 1, bottom);
    write('--ink', `${rounded((cursor[0] - zero) / 1000, 8)} ms`, right - 4, labelHeight / 2 + 2, 'right', 'bold 13px');
  }
}
