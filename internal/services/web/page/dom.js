// Building elements. A string given to these functions always becomes text, never markup.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: any) => unknown)>} Attributes */

/**
 * Makes an element. A function among the attributes listens to the event of its name, as in `onclick`.
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} name
 * @param {Attributes} attributes
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function h(name, attributes = {}, ...children) {
  const element = document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === 'function') element.addEventListener(key.slice(2), value);
    else if (value !== undefined && value !== false) element.setAttribute(key, value === true ? '' : String(value));
  }
  fill(element, ...children);
  return element;
}

/**
 * Replaces an element's children, leaving out those that are not there.
 * @param {Element} element
 * @param {...Child} children
 */
export function fill(element, ...children) {
  element.replaceChildren(...children.filter((child) => typeof child === 'string' || child instanceof Node));
}

/**
 * Sets text only if it differs, which spares the layout, the user's selection and a screen reader's patience.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @type {WeakMap<Element, string>} */
const shown = new WeakMap();

/**
 * Rebuilds an element only if what it shows has changed, so that polling takes nobody's focus.
 * @param {Element} element
 * @param {unknown} basis all that `build` depends on
 * @param {() => Child[]} build
 */
export function refill(element, basis, build) {
  const key = JSON.stringify(basis);
  if (shown.get(element) === key) return;
  shown.set(element, key);
  fill(element, ...build());
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/**
 * Makes a button that ignores presses while its action runs, and reports the action's failure.
 * @param {string} label
 * @param {() => unknown} action
 * @param {Attributes} attributes
 */
export function button(label, action, attributes = {}) {
  const element = h('button', { type: 'button', ...attributes }, label);
  element.addEventListener('click', async () => {
    if (element.hasAttribute('aria-busy')) return;
    element.setAttribute('aria-busy', 'true');
    await attempt(action);
    element.removeAttribute('aria-busy');
  });
  return element;
}

/**
 * Does what the user asked for, and tells them if it fails.
 * @param {() => unknown} action
 */
export async function attempt(action) {
  try {
    await action();
  } catch (error) {
    notify(messageOf(error), 'bad');
  }
}

/**
 * @param {string} label
 * @param {HTMLElement} control
 */
export function field(label, control) {
  return h('label', { class: 'field' }, h('span', {}, label), control);
}

/**
 * Gives a select its options, and keeps the choice if it is still among them.
 * @param {HTMLSelectElement} select
 * @param {[value: string, label: string][]} options
 */
export function offer(select, options) {
  const chosen = select.value;
  refill(select, options, () => options.map(([value, label]) => h('option', { value, selected: value === chosen }, label)));
  return select;
}

/**
 * Makes a list of terms, leaving out those without a value.
 * @param {[string, Child][]} pairs
 */
export function facts(pairs) {
  return h('dl', {}, ...pairs.flatMap(([term, value]) => (value ? [h('dt', {}, term), h('dd', {}, value)] : [])));
}

const noticeMs = 5000;
export const notices = h('div', { class: 'notices', role: 'status' });

/**
 * Shows a message in place of the one before. Bad news stays until it is dismissed.
 * @param {string} text
 * @param {'good' | 'bad'} kind
 */
export function notify(text, kind = 'good') {
  const dismiss = button('×', () => notice.remove(), { class: 'plain', 'aria-label': 'Dismiss' });
  const notice = h('div', { class: `notice ${kind}` }, h('span', {}, text), dismiss);
  fill(notices, notice);
  if (kind === 'good') setTimeout(() => notice.remove(), noticeMs);
}

/**
 * Asks in a modal dialog. If `accept` fails, the dialog stays open and shows why.
 * @param {string} title
 * @param {string} verb the label of the button that agrees
 * @param {Child[]} content
 * @param {() => unknown} [accept]
 * @returns {Promise<boolean>} whether the user agreed
 */
export function ask(title, verb, content, accept) {
  const dialog = h('dialog', { 'aria-label': title });
  const failure = h('p', { class: 'failure', role: 'alert' });
  const agree = h('button', { class: 'primary' }, verb);
  const form = h('form', {}, h('h2', {}, title), ...content, failure,
    h('div', { class: 'actions' }, button('Cancel', () => dialog.close()), agree));
  dialog.append(form);
  form.addEventListener('submit', async (event) => {
    event.preventDefault();
    agree.disabled = true;
    try {
      await accept?.();
      dialog.close('agreed');
    } catch (error) {
      setText(failure, messageOf(error));
    }
    agree.disabled = false;
  });
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener('close', () => {
      dialog.remove();
      resolve(dialog.returnValue === 'agreed');
    });
  });
}
