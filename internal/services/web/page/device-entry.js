// Adds a device to the text of takt.yaml, and leaves every other line, comment and habit of its author as it is. This
// is no parser: the gateway checks the result, and the user sees it before it is stored.

/** @typedef {{name: string, device: string, version?: string, child?: Entry}} Entry */

/** @param {string} text */
function scalar(text) {
  const plain = /^[a-z_][\w/.-]*( [\w/.-]+)*$/i.test(text) && !/^(true|false|null)$/i.test(text);
  // YAML takes JSON's strings, but some of its readers end a line at these too.
  return plain ? text : JSON.stringify(text).replace(/[\u007f-\u009f\u2028\u2029]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** @param {Entry} entry */
function pairs({ name, device, version }) {
  return Object.entries({ name, device, version }).flatMap(([key, value]) => (value ? `${key}: ${scalar(value)}` : []));
}

/**
 * @param {Entry} entry
 * @returns {string}
 */
function flow(entry) {
  return `{${pairs(entry).join(', ')}${entry.child ? `, children: [${flow(entry.child)}]` : ''}}`;
}

/**
 * @param {Entry} entry
 * @param {number} column of the dash
 * @returns {string[]}
 */
function block(entry, column) {
  const own = [...pairs(entry), ...(entry.child ? ['children:'] : [])];
  return [...own.map((pair, i) => `${' '.repeat(column)}${i === 0 ? '-' : ' '} ${pair}`), ...(entry.child ? block(entry.child, column + 4) : [])];
}

/** @param {string} line */
const isBlank = (line) => /^\s*(#|$)/.test(line);
/** @param {string} line */
const indentOf = (line) => line.search(/\S/);
/** @param {string} line */
const keyColumn = (line) => line.search(/[^\s-]/);

/**
 * Returns the index after the last line of what starts at a line, leaving trailing comments to what follows.
 * @param {string[]} lines
 * @param {number} start
 * @param {(line: string) => boolean} belongs
 */
function endOf(lines, start, belongs) {
  let end = start + 1;
  for (let i = end; i < lines.length && (isBlank(lines[i]) || belongs(lines[i])); i++) {
    if (!isBlank(lines[i])) end = i + 1;
  }
  return end;
}

/**
 * Finds a key of the mapping whose keys stand at a column, from one line to another.
 * @param {string[]} lines
 * @param {{start: number, end: number, column: number}} mapping
 * @param {string} pattern
 */
function find(lines, { start, end, column }, pattern) {
  const wanted = new RegExp(`^[ -]{${column}}${pattern}`, 'i');
  const at = lines.slice(start, end).findIndex((line) => wanted.test(line));
  return at < 0 ? -1 : start + at;
}

/**
 * Adds an entry to the list under a key of a mapping, and returns the index of its line.
 * @param {string[]} lines
 * @param {{start: number, end: number, column: number}} mapping
 * @param {string} key
 * @param {Entry} entry
 */
function append(lines, mapping, key, entry) {
  const { column } = mapping;
  let at = find(lines, mapping, `${key} *:`);
  if (at < 0) lines.splice((at = mapping.end), 0, `${' '.repeat(column)}${key}:`);
  lines[at] = lines[at].replace(/^([^:]*:) *\[ *\]/, '$1');
  if (/^[^:]*: *\[/.test(lines[at])) {
    lines[at] = lines[at].replace('[', () => `[${flow(entry)}, `);
    return at;
  }
  const end = endOf(lines, at, (line) => indentOf(line) > column || (indentOf(line) === column && /^ *- /.test(line)));
  const first = lines.slice(at + 1, end).find((line) => !isBlank(line));
  lines.splice(end, 0, ...block(entry, first ? indentOf(first) : column + 2));
  return end;
}

/**
 * @param {string[]} lines
 * @param {string} parent
 * @param {Entry} entry
 */
function appendChild(lines, parent, entry) {
  const name = `name *: *["']?${parent.replace(/\W/g, '\\$&')}["']? *`;
  const inBraces = new RegExp(`^ *- +\\{(?=.*\\bdevice *:) *${name},.*\\}`, 'i');
  for (const [start, line] of lines.entries()) {
    if (inBraces.test(line)) {
      lines[start] = /\bchildren *: *\[/i.test(line)
        ? line.replace(/\bchildren *: *\[/i, (opening) => `${opening}${flow(entry)}, `)
        : line.replace(/\}(?= *(#|$))/, () => `, children: [${flow(entry)}]}`);
      return start;
    }
    if (!/^ *- /.test(line)) continue;
    const mapping = { start, end: endOf(lines, start, (next) => indentOf(next) > indentOf(line)), column: keyColumn(line) };
    if (find(lines, mapping, `${name}(#|$)`) >= 0 && find(lines, mapping, 'device *:') >= 0) return append(lines, mapping, 'children', entry);
  }
  throw new Error(`The entry of ${parent} was not found in takt.yaml. Add this to its children yourself: ${flow(entry)}`);
}

/**
 * Returns the text with one more device, and the line at which that stands.
 * @param {string} text
 * @param {string} parent a device's name, or empty for the top
 * @param {Entry} entry
 */
export function withDevice(text, parent, entry) {
  const lines = text.split('\n');
  const whole = { start: 0, end: endOf(lines, 0, () => true), column: 0 };
  const at = parent ? appendChild(lines, parent, entry) : append(lines, whole, 'devices', entry);
  return { text: lines.join('\n'), line: at + 1 };
}
