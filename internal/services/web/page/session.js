// Logging in and out.

import { get, post, renewSession } from './api.js';
import { ask, button, field, fill, h, messageOf, notify, setText } from './dom.js';
import { plc } from './plc.js';

/** @import { Identity } from './types.js' */

export function brand() {
  return h('h1', {}, h('img', { src: 'icon.svg', alt: '', width: 26, height: 26 }), h('span', {}, 'takt'));
}

/**
 * Finds a session: by the token in the address, by the cookie, or else by asking.
 * @returns {Promise<Identity>}
 */
export async function logIn() {
  const token = new URLSearchParams(location.hash.slice(1)).get('token');
  if (token) history.replaceState(null, '', location.pathname);
  try {
    return await (token ? post('/login', { token }) : get('/me'));
  } catch (error) {
    return askForLogin(token ? messageOf(error) : plc.user.name && 'The session has ended.');
  }
}

/**
 * @param {string} reason
 * @returns {Promise<Identity>}
 */
function askForLogin(reason) {
  const name = h('input', { name: 'name', autocomplete: 'username', autocapitalize: 'none', required: true });
  const password = passwordInput('current-password');
  const failure = h('p', { class: 'failure', role: 'alert' }, reason);
  const form = h('form', { class: 'login' }, brand(), field('Name', name), field('Password', password), failure,
    h('button', { class: 'primary' }, 'Log in'));
  fill(document.body, form);
  document.title = 'takt';
  name.focus();
  return new Promise((resolve) => {
    // A link with a token may be pasted into this very tab, which loads nothing anew.
    addEventListener('hashchange', () => form.isConnected && resolve(logIn()), { once: true });
    form.addEventListener('submit', (event) => {
      event.preventDefault();
      post('/login', { name: name.value, password: password.value }).then(resolve, (error) => {
        setText(failure, messageOf(error));
        password.select();
      });
    });
  });
}

/** @param {string} autocomplete */
function passwordInput(autocomplete) {
  return h('input', { type: 'password', name: autocomplete, autocomplete, required: true });
}

export function showAccount() {
  const { name, role, host } = plc.user;
  return ask(name, 'Log out', [h('p', {}, `You are logged in to ${host} as ${role}.`), h('p', {}, button('Change password', changePassword))],
    async () => {
      await post('/logout');
      location.reload();
    });
}

async function changePassword() {
  const [old, chosen, again] = ['current-password', 'new-password', 'new-password'].map(passwordInput);
  const fields = [field('Present password', old), field('New password', chosen), field('New password again', again)];
  await ask('Change password', 'Change', fields, async () => {
    if (chosen.value !== again.value) throw new Error('The two new passwords differ.');
    await renewSession(post('/password', { old: old.value, new: chosen.value }));
    notify('The password is changed.');
  });
}
