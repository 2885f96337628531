// What all views know of the PLC: its status, its tags, and who is looking.

import { get, poll, Refusal } from './api.js';

/** @import { Identity, Role, Status, Tag } from './types.js' */

const roles = ['viewer', 'operator', 'engineer'];
const statusMs = 500;

/**
 * `status`: an answer came, or failed to. `tags`: the list of tags is a new one. `expired`: the session has ended.
 * @typedef {'status' | 'tags' | 'expired'} News
 */

class Plc {
  /** @type {Identity} */
  user = { name: '', role: 'viewer', host: '' };
  /** The last that came. @type {Status | undefined} */
  status;
  /** When it came. */
  heard = 0;
  lost = false;
  /** Their values are as old as the list, except where a TagList keeps them live. @type {Tag[]} */
  tags = [];
  /** @type {Map<string, Tag>} */
  #byName = new Map();
  /** The plan whose tags are known or on their way. @type {string | undefined} */
  #plan;
  #news = new EventTarget();

  /**
   * Calls a listener with each piece of news until the signal ends.
   * @param {News} news
   * @param {AbortSignal} signal
   * @param {() => void} listener
   */
  on(news, signal, listener) {
    this.#news.addEventListener(news, listener, { signal });
  }

  /** @param {News} news */
  #tell(news) {
    this.#news.dispatchEvent(new Event(news));
  }

  /** @param {Role} role */
  may(role) {
    return roles.indexOf(this.user.role) >= roles.indexOf(role);
  }

  /**
   * Finds a tag by either of its names, in any letter case.
   * @param {string} name
   */
  tag(name) {
    return this.#byName.get(name.toLowerCase());
  }

  /**
   * Keeps the status and the list of tags up to date until the signal ends.
   * @param {AbortSignal} signal
   */
  watch(signal) {
    poll('/status', statusMs, signal, {
      answer: (status) => {
        Object.assign(this, { status, heard: Date.now(), lost: false });
        this.#tell('status');
        if (status.plan === this.#plan) return;
        this.#plan = status.plan;
        this.readTags().catch(() => (this.#plan = undefined));
      },
      broken: (error) => {
        this.lost = true;
        this.#tell(error instanceof Refusal && error.status === 401 ? 'expired' : 'status');
      },
    });
  }

  async readTags() {
    const plan = this.#plan;
    /** @type {Tag[]} */
    const tags = await get('/tags?detail=true');
    if (plan !== this.#plan) return;
    // Each polled device has counters of its traffic, which would bury the plant's own tags.
    const isCounter = (/** @type {Tag} */ tag) => tag.tag.startsWith(`${tag.device}.comm.`);
    this.tags = [...tags.filter((tag) => !isCounter(tag)), ...tags.filter(isCounter)];
    this.#byName = new Map();
    for (const tag of this.tags) {
      this.#byName.set(tag.tag.toLowerCase(), tag);
      if (tag.alias) this.#byName.set(tag.alias.toLowerCase(), tag);
    }
    this.#tell('tags');
  }
}

export const plc = new Plc();

/**
 * Returns the address of a view.
 * @param {string} view
 * @param {Record<string, string>} params
 */
export function link(view, params) {
  return `#${view}?${new URLSearchParams(params)}`;
}
