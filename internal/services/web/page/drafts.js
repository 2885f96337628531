// The project's files with the user's edits, which exist only in this page until they are saved.

/** @import { ProjectFile } from './types.js' */

export class Draft {
  /** What the gateway has, with the line ends of a text area. Undefined for a new file. @type {string | undefined} */
  stored;
  revision = '';
  text = '';
  removed = false;
  #lineEnd = '\n';

  /** @param {string} path */
  constructor(path) {
    this.path = path;
  }

  get edited() {
    return this.removed || this.text !== this.stored;
  }

  /**
   * Notes what the gateway has. Edits stay, with the revision that they rest on, so that saving them is refused if
   * somebody else has changed the file.
   * @param {ProjectFile} file
   */
  learn({ text = '', revision = '' }) {
    const stored = text.replace(/\r\n?/g, '\n');
    if (this.revision && this.edited && this.text !== stored) return;
    this.#lineEnd = text.includes('\r\n') ? '\r\n' : '\n';
    this.stored = this.text = stored;
    this.revision = revision;
  }

  /** @returns {ProjectFile} */
  edit() {
    const { path, revision } = this;
    return this.removed ? { path, revision, remove: true } : { path, revision, text: this.text.replaceAll('\n', this.#lineEnd) };
  }
}

/** @type {Map<string, Draft>} */
export const drafts = new Map();

/** @param {ProjectFile[]} files all that the gateway has */
export function learn(files) {
  for (const [path, draft] of drafts) {
    if ((draft.removed || !draft.edited) && !files.some((file) => file.path === path)) drafts.delete(path);
  }
  for (const file of files) {
    const draft = drafts.get(file.path) ?? new Draft(file.path);
    // A new file that somebody else has made meanwhile keeps its empty revision, and is refused likewise.
    if (draft.revision || !drafts.has(file.path)) draft.learn(file);
    drafts.set(file.path, draft);
  }
}

/**
 * Notes that edits were stored. What was typed while they were on their way remains an edit.
 * @param {ProjectFile[]} sent
 * @param {ProjectFile[]} files
 */
export function saved(sent, files) {
  for (const { path, text = '' } of sent) {
    const revision = files.find((file) => file.path === path)?.revision;
    Object.assign(drafts.get(path) ?? {}, { stored: text.replaceAll('\r\n', '\n'), revision });
  }
  learn(files);
}

export function edits() {
  return [...drafts.values()].filter((draft) => draft.edited).map((draft) => draft.edit());
}

addEventListener('beforeunload', (event) => edits().length > 0 && event.preventDefault());
