// Requests and streams of takt's HTTP API.

import { messageOf } from './dom.js';

/** @import { Problem } from './types.js' */

export const prefix = 'api/v1';

// Streams have a sign of life every second, so this much silence means that the connection is gone.
const silenceMs = 3000;
const retryMs = 1000;
// A command that is stuck in a dead connection is given up, rather than left to arrive when nobody expects it.
const commandMs = 20_000;
/** For what is slow by nature, such as a scan or the planning of a large project. */
export const slowMs = 600_000;

/** The gateway's answer to a request that it did not carry out. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {{error?: string, problems?: Problem[]}} body
   */
  constructor(status, { error = `the gateway answered with status ${status}`, problems = [] }) {
    super(error);
    this.status = status;
    this.problems = problems;
  }
}

let clockAheadMs = 0;

/** Returns the time by the gateway's clock, which on a board without a battery may be years off. */
export function gatewayNow() {
  return Date.now() + clockAheadMs;
}

/** @type {Promise<unknown> | undefined} */
let renewal;
let renewals = 0;

/**
 * Waits for a command that ends the session and whose answer brings the next. A read that is refused between the two
 * is then made again.
 * @param {Promise<unknown>} command
 */
export function renewSession(command) {
  renewal = command.then(() => renewals++);
  return renewal;
}

/**
 * @param {string} path
 * @param {RequestInit} init
 * @returns {Promise<Response>}
 */
async function send(path, init) {
  const renewalsBefore = renewals;
  const response = await fetch(prefix + path, init).catch(() => {
    throw new Error(init.method ? 'The gateway did not answer, so it may or may not have done this.' : 'The gateway does not answer.');
  });
  const ahead = Date.parse(response.headers.get('Date') ?? '') + 500 - Date.now();
  if (Math.abs(ahead - clockAheadMs) > 2000) clockAheadMs = ahead; // the header has whole seconds only
  if (response.status === 401 && !init.method) {
    await Promise.allSettled([renewal]);
    if (renewals !== renewalsBefore) return send(path, init);
  }
  if (!response.ok) throw new Refusal(response.status, await response.json().catch(() => ({})));
  return response;
}

/**
 * @param {string} path
 * @param {AbortSignal} [signal]
 * @returns {Promise<any>}
 */
export async function get(path, signal) {
  return (await send(path, { signal })).json();
}

/**
 * @param {string} path
 * @param {object} body
 * @param {number} limitMs
 * @returns {Promise<any>}
 */
export async function post(path, body = {}, limitMs = commandMs) {
  const headers = { 'Content-Type': 'application/json' };
  return (await send(path, { method: 'POST', headers, body: JSON.stringify(body), signal: AbortSignal.timeout(limitMs) })).json();
}

/**
 * @param {string} path
 * @param {Blob} body
 * @returns {Promise<any>}
 */
export async function put(path, body) {
  return (await send(path, { method: 'PUT', headers: { 'Content-Type': 'application/octet-stream' }, body })).json();
}

/**
 * @param {string} key
 * @param {string[]} values
 */
export function query(key, values) {
  return String(new URLSearchParams(values.map((value) => [key, value])));
}

/** @param {number} ms */
function pause(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/**
 * Asks again and again until the signal ends.
 * @param {string} path
 * @param {number} everyMs
 * @param {AbortSignal} signal
 * @param {{answer: (body: any) => void, broken: (error: unknown) => void}} listener
 */
export async function poll(path, everyMs, signal, listener) {
  const broken = (/** @type {unknown} */ error) => signal.aborted || listener.broken(error);
  while (!signal.aborted) {
    // A late answer is reported at once but still waited for, so that a slow link is of some use.
    const late = setTimeout(broken, silenceMs);
    await get(path, AbortSignal.timeout(3 * silenceMs)).then((body) => signal.aborted || listener.answer(body), broken)
      .finally(() => clearTimeout(late));
    await pause(everyMs);
  }
}

/**
 * Polls for a view, whose element is grey while the answers fail.
 * @param {string} path
 * @param {AbortSignal} signal
 * @param {HTMLElement} element
 * @param {(body: any) => void} draw
 */
export function keepShowing(path, signal, element, draw) {
  element.classList.add('stale');
  poll(path, 1000, signal, {
    answer: (body) => {
      element.classList.remove('stale');
      draw(body);
    },
    broken: () => element.classList.add('stale'),
  });
}

/**
 * Reads a stream, and connects again after each break, until the signal ends. EventSource would hide both the reason
 * for a refusal and the signs of life.
 * @param {string} path
 * @param {AbortSignal} signal
 * @param {{event: (body: any) => void, opened?: () => void, broken: (reason: string, refused: boolean) => void}} listener
 */
export async function follow(path, signal, listener) {
  while (!signal.aborted) {
    const connection = new AbortController();
    const hangUp = () => connection.abort();
    signal.addEventListener('abort', hangUp);
    let watchdog = setTimeout(hangUp, 2 * silenceMs);
    try {
      const response = await send(path, { signal: connection.signal });
      listener.opened?.();
      await readEvents(response, listener.event, () => {
        clearTimeout(watchdog);
        watchdog = setTimeout(hangUp, silenceMs);
      });
    } catch (error) {
      const refused = error instanceof Refusal && error.status < 500;
      if (!signal.aborted) listener.broken(refused ? messageOf(error) : 'The connection broke.', refused);
    }
    clearTimeout(watchdog);
    signal.removeEventListener('abort', hangUp);
    hangUp();
    await pause(retryMs);
  }
}

/**
 * Reads server-sent events as takt writes them, and throws when they end.
 * @param {Response} response
 * @param {(body: any) => void} deliver
 * @param {() => void} alive
 */
async function readEvents(response, deliver, alive) {
  const reader = /** @type {ReadableStream} */ (response.body).pipeThrough(new TextDecoderStream()).getReader();
  let rest = '';
  let failed = false;
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    alive();
    const lines = (rest + chunk.value).split('\n');
    rest = lines.pop() ?? '';
    for (const line of lines) {
      failed ||= line === 'event: error';
      if (!line.startsWith('data: ')) continue;
      const body = JSON.parse(line.slice('data: '.length));
      if (failed) throw new Refusal(response.status, body);
      deliver(body);
    }
  }
  throw new Error('the stream ended');
}
