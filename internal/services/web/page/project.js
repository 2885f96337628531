// Editing takt.yaml and the programs: problems as one types, what applying would change, and a program's variables.

import { askForDevice } from './add-device.js';
import { get, post, Refusal, slowMs } from './api.js';
import { changeLists } from './changes.js';
import { ask, attempt, button, field, h, messageOf, notify, offer, refill, setText } from './dom.js';
import { Draft, drafts, edits, learn, saved } from './drafts.js';
import { pickFiles } from './drop.js';
import { Editor } from './editor.js';
import { place, plural, shortList } from './format.js';
import { link, plc } from './plc.js';
import { TagList } from './tag-list.js';

/** @import { Preview, Problem, ProjectFile, Reloaded, View } from './types.js' */

const projectFile = 'takt.yaml';
const typingPauseMs = 400;
const mostListed = 200;
const owedNamed = 8;

const chooser = h('select', { 'aria-label': 'File', class: 'mono', onchange: (event) => open(event.target.value) });
const remover = button('Remove', removeProgram);
const discarder = button('Discard', discard);
const saver = button('Save', () => save(false));
const applier = button('Apply', apply, { class: 'primary' });
const verdict = h('h2', { role: 'status' });
const findings = h('div', { class: 'stack' });
const editor = new Editor((text) => {
  current().text = text;
  edited();
});
const variables = new TagList('Variables', {
  opened: (tag) => (location.hash = link('tags', { tag: tag.tag })),
  short: (tag) => (programs.length === 1 && tag.tag.toLowerCase().startsWith(`${programs[0]}.`) ? tag.tag.slice(programs[0].length + 1) : tag.tag),
});
const variablesCard = h('section', { class: 'card column variables' }, h('h3', { class: 'toolbar' }, 'Its variables and tags, as they run'), variables.element);

let path = projectFile;
/** The programs that the open file declares. @type {string[]} */
let programs = [];
/** @type {Preview} */
let preview = { ok: false };
/** Whether the preview is of the text as it is now. */
let checked = false;
let checking = false;
let typing = 0;

function current() {
  return drafts.get(path) ?? new Draft(path);
}

async function load() {
  learn((await get('/project')).files);
  open(path);
  edited();
}

/** @param {string} wanted */
function open(wanted) {
  path = drafts.has(wanted) && !drafts.get(wanted)?.removed ? wanted : projectFile;
  editor.open(path, current().text);
  listVariables();
  draw();
}

function listVariables() {
  const source = path === projectFile ? '' : current().stored ?? '';
  programs = [...source.matchAll(/^\s*PROGRAM\s+(\w+)/gim)].map((match) => match[1].toLowerCase());
  const own = programs.length === 0 ? [] : plc.tags.filter((tag) => programs.some((name) => tag.tag.toLowerCase().startsWith(`${name}.`)));
  const mentioned = (source.match(/[a-z_][\w.]*/gi) ?? []).flatMap((word) => plc.tag(word) ?? []);
  const listed = [...new Set([...own, ...mentioned])];
  variablesCard.hidden = listed.length === 0;
  variables.list(listed);
}

function edited() {
  checked = false;
  clearTimeout(typing);
  typing = setTimeout(check, typingPauseMs);
  draw();
}

// Planning is heavy work for a gateway, so one check runs at a time.
async function check() {
  if (checking) return;
  checking = true;
  const asked = typing;
  preview = await post('/project/check', { files: edits() }, slowMs)
    .catch((error) => ({ ok: false, problems: [{ message: `The project could not be checked. ${messageOf(error)}` }] }));
  checking = false;
  checked = asked === typing;
  draw();
  if (!checked) await check();
}

function draw() {
  const { ok, problems = [], changes = [] } = preview;
  const unsaved = edits().length > 0;
  offer(chooser, [...drafts.values()].filter((draft) => !draft.removed).map((draft) => [draft.path, draft.path + (draft.edited ? ' •' : '')]));
  chooser.value = path;
  remover.hidden = path === projectFile;
  discarder.disabled = !unsaved;
  saver.disabled = !(checked && ok && unsaved);
  applier.disabled = !(checked && ok && (unsaved || changes.length > 0));
  editor.mark(problems.filter((problem) => problem.file === path));

  const mistakes = problems.filter((problem) => !problem.warning);
  const settled = unsaved ? 'Not saved; runs the same' : 'This is what runs';
  const pending = changes.length > 0 ? `${plural(changes.filter((change) => !change.effect).length, 'change')} to apply` : settled;
  setText(verdict, checked ? (ok ? pending : plural(mistakes.length, 'mistake')) : 'Checking…');
  verdict.className = checked ? (ok ? '' : 'bad') : 'soft';
  refill(findings, preview, () => [
    ...changeLists(changes),
    h('ul', { class: 'problems' }, ...[...mistakes, ...problems.filter((problem) => problem.warning)].slice(0, mostListed).map(problemItem)),
  ]);
}

/** @param {Problem} problem */
function problemItem(problem) {
  const { file = '', line, column, warning, message } = problem;
  const where = drafts.has(file) ? button(place(problem), () => goTo(file, line || 1, column || 1), { class: 'link mono' }) : h('code', {}, place(problem));
  return h('li', { class: warning ? 'warn' : 'bad' }, where, h('p', {}, warning && 'Warning: ', message));
}

/**
 * @param {string} file
 * @param {number} line
 * @param {number} column
 */
function goTo(file, line, column) {
  open(file);
  editor.goTo(line, column);
  editor.focus();
}

async function apply() {
  // Values, forces and the state may have changed since the last check.
  preview = await post('/project/check', { files: edits() }, slowMs);
  draw();
  if (!preview.ok) return;
  const state = h('p', {}, `The PLC stays in ${plc.status?.state}.`);
  if (await ask(`Apply to ${plc.user.host}?`, 'Apply', [...changeLists(preview.changes ?? []), state])) await save(true);
}

/** @param {Reloaded} reloaded */
function tellApplied({ changes, owed = [] }) {
  const applied = `Saved and applied: ${plural(changes.filter((change) => !change.effect).length, 'change')}.`;
  if (owed.length === 0) notify(applied);
  else notify(`${applied} But ${shortList(owed.flatMap((debt) => debt.tags), owedNamed)} got no stop value, and may still be on.`, 'bad');
}

/**
 * @param {boolean} reload whether to run the result too
 * @param {ProjectFile[]} files
 */
async function save(reload, files = edits()) {
  try {
    const answer = await post('/project/save', { files, reload }, slowMs);
    saved(files, answer.files);
    if (reload) tellApplied(answer.reloaded);
    else notify('Saved. It runs when you apply it, or when takt next starts.');
  } catch (error) {
    if (!(error instanceof Refusal && error.status === 412)) throw error;
    const advice = h('p', {}, 'Overwrite it with your version, or cancel and then discard yours to see theirs.');
    if (!(await ask('Changed on the gateway', 'Overwrite', [h('p', {}, error.message), advice]))) return;
    /** @type {ProjectFile[]} */
    const theirs = (await get('/project')).files;
    await save(reload, files.map((file) => ({ ...file, revision: theirs.find((other) => other.path === file.path)?.revision ?? '' })));
  } finally {
    open(path);
    edited();
  }
}

async function discard() {
  await ask('Discard your edits?', 'Discard', [h('p', {}, edits().map((file) => file.path).join(', '))], async () => {
    const { files } = await get('/project');
    drafts.clear();
    learn(files);
    open(path);
    edited();
  });
}

/** @param {string} description */
async function addDevice(description) {
  open(projectFile);
  const result = await askForDevice(current().text, description);
  if (!result) return;
  current().text = result.text;
  goTo(projectFile, result.line, 1);
  edited();
}

async function addProgram() {
  const name = h('input', { required: true, pattern: '[A-Za-z_]\\w*', title: 'Letters, digits and _, not starting with a digit' });
  await ask('New program', 'Create', [field('Name', name), h('p', { class: 'soft' }, 'It runs once a task in takt.yaml lists it among its programs.')], () => {
    const draft = new Draft(`programs/${name.value}.st`);
    if ([...drafts.keys()].some((other) => other.toLowerCase() === draft.path.toLowerCase())) throw new Error(`${draft.path} exists already.`);
    draft.text = `PROGRAM ${name.value}\nVAR\nEND_VAR\n\nEND_PROGRAM\n`;
    drafts.set(draft.path, draft);
    open(draft.path);
    edited();
  });
}

async function removeProgram() {
  if (!(await ask(`Remove ${path}?`, 'Remove', [h('p', {}, 'The gateway keeps the file until you save or apply.')]))) return;
  if (current().stored === undefined) drafts.delete(path);
  else current().removed = true;
  open(projectFile);
  edited();
}

/** @type {View} */
export const project = {
  role: 'engineer',
  element: h('div', { class: 'split project' },
    h('section', { class: 'card column' },
      h('div', { class: 'toolbar' }, chooser, remover, h('span', { class: 'grow' }),
        h('span', { class: 'actions' }, button('Upload', pickFiles, { title: 'A description or package; or drop it on the page' }),
          button('Add device', () => addDevice('')), button('New program', addProgram))),
      editor.element),
    h('div', { class: 'beside' },
      h('section', { class: 'card panel' }, verdict, h('div', { class: 'actions' }, applier, saver, discarder), findings),
      variablesCard)),

  show(signal, params) {
    variables.show(signal);
    plc.on('tags', signal, () => {
      listVariables();
      edited();
    });
    attempt(async () => {
      await load();
      if (params.has('line')) goTo(projectFile, Number(params.get('line')) || 1, 1);
      if (params.has('add')) await addDevice(params.get('add') ?? '');
    });
  },
};
