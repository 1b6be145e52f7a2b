// The second screen: a scenario file as a table. The server says what its rows mean, and what is wrong with them.

import { $, ask, count, element, facts, go, tell, whenQuiet } from "./common.js";
import { FilePicker } from "./files.js";
import { startRun } from "./runs.js";

const BARE_NUMBER = /^\s*[-+]?[\d.,]*\d(e[-+]?\d+)?\s*$/i;
const WITH_UNIT = /^[-+]?[\d.,]*\d(?:\s+|(?=%))([^\d\s.][^.]*)$/;
const ADVICE = "Each column is one option, and the first is the baseline. An empty cell takes the grey value.";
const CLASS_FIELD = {
  label: "Kind of part", choices: ["-", ...facts.classes.map(own => own.name)],
  help: "What this part is. A dash takes it out of a scenario.",
};
let sheet, blocks = {}, findings = [], savedName, isChanged = false, fileContext = {};

const lower = text => (text ?? "").trim().toLowerCase();
const unitIn = text => WITH_UNIT.exec(text ?? "")?.[1];
const isBare = text => BARE_NUMBER.test(text ?? "") && Number(text) !== 0;
const headerAt = () => sheet.rows.findIndex(({ cells }) => lower(cells[0]) === "block" && lower(cells[1]) === "key");
const header = () => sheet.rows[headerAt()].cells;
const valueColumns = () => [...header().keys()].slice(2);
const sharedAt = () => header().findIndex(name => lower(name) === "(all)");
const isNote = column => header()[column].startsWith("#");
const isRemark = ({ cells }) => cells[0]?.startsWith("#") || !cells.slice(1).some(Boolean);
const inputAt = (row, column) => $(`#cell-${row}-${column}`);
const rowOf = (block, key) => sheet.rows.findIndex(({ cells }) => lower(cells[0]) === lower(block) && lower(cells[1]) === key);

function fieldOf([block, key]) {
  const known = blocks[lower(block)];
  if (lower(key) === "class") return CLASS_FIELD;
  return known?.fields[known.keys[lower(key)]] ?? { label: key, choices: [], help: "No scenario uses this row. It is kept as it is." };
}

export async function openSheet(name) {
  await editSheet(await ask("GET", "sheet", { name }));
}

export async function restoreSheet() {
  if (!sheet && sessionStorage.sheet) await openSheet(sessionStorage.sheet);
}

export async function editSheet(opened) {
  if (isChanged && !confirm(`${sheet.name} has changes that are not saved. Drop them?`)) return;
  [sheet, savedName, blocks, findings] = [opened, opened.name, {}, []];
  $("#file-name").value = sheet.name;
  await describe();
  noteSaved(Boolean(sheet.version));
  $("#no-sheet").hidden = true;
  $("#editor").hidden = false;
  $("#help").textContent = ADVICE;
  go("scenarios");
  addEventListener("hashchange", () => $(".scroll").scrollTo(0, 0), { once: true });  // it cannot scroll while hidden
  check();
}

function noteSaved(isSaved) {
  isChanged = !isSaved;
  if (isSaved) sessionStorage.sheet = sheet.name;
  $("#saved").textContent = isSaved ? "Saved" : "Not saved yet";
}

function changed() {
  noteSaved(false);
  check();
}

async function describe(focusId) {
  blocks = await ask("POST", "blocks", {}, sheet).catch(() => blocks);  // the check says what is wrong
  const id = focusId ?? document.activeElement.id;
  draw();
  if (id) document.getElementById(id)?.focus();
}

async function restructured(focusId) {
  findings = [];
  changed();
  await describe(focusId);
}

// Drawing

function draw() {
  const first = headerAt() + 1, width = header().length, body = [];
  let block;
  for (const [index, row] of [...sheet.rows.entries()].slice(first)) {
    if (isRemark(row)) {
      const text = row.cells.filter(Boolean).join(", ");
      if (text) body.push(element("tr", {}, element("td", { colSpan: width, className: "note" }, text)));
      continue;
    }
    if (block !== (block = lower(row.cells[0]))) body.push(blockRow(row.cells[0], width));
    body.push(valueRow(row.cells, index));
  }
  const head = element("tr", {}, element("th", {}, "Setting"), element("th", {}, "Unit"), ...valueColumns().map(columnHead));
  $("#sheet").replaceChildren(element("thead", {}, head), element("tbody", {}, ...body));
  drawFindings();
}

function columnHead(column) {
  const names = header();
  if (column === sharedAt()) return element("th", {}, "All scenarios");
  const input = element("input", { id: `name-${column}`, value: names[column], ariaLabel: `Name of column ${column - 1}` });
  input.oninput = () => { names[column] = input.value.trim(); changed(); };
  const remove = element("button", { ariaLabel: `Remove ${names[column]}`, title: "Remove this column" }, "×");
  remove.onclick = () => {
    if (!confirm(`Remove the column ${names[column]}?`)) return;
    for (const row of sheet.rows.slice(headerAt())) if (!row.cells[0]?.startsWith("#")) row.cells.splice(column, 1);
    restructured("add-scenario");
  };
  return element("th", {}, element("div", { className: "with-unit" }, input, remove));
}

function blockRow(name, width) {
  const known = blocks[lower(name)];
  const used = sheet.rows.filter(({ cells }) => lower(cells[0]) === lower(name)).map(({ cells }) => known?.keys[lower(cells[1])]);
  const offered = Object.entries(known?.fields ?? {}).filter(([key]) => !used.includes(key));
  const select = element("select", { ariaLabel: `Further settings of ${name}` }, new Option("Further settings…", ""),
    ...offered.sort(([, a], [, b]) => a.label.localeCompare(b.label)).map(([key, field]) => new Option(`${field.label} (${key})`, key)));
  const add = element("button", { ariaLabel: `Add the setting to ${name}`, onclick: () => select.value && addRows(name, [[select.value]]) }, "Add");
  return element("tr", { className: "block" }, element("th", { colSpan: width }, element("div", {},
    element("b", {}, name), element("span", { className: "note" }, known?.about.join(". ")), ...(known ? [select, add] : []))));
}

function valueRow(cells, row) {
  // The unit that the row is written in goes first: whoever replaces 22 ct/kWh by 25 means cents.
  const declared = fieldOf(cells), written = valueColumns().map(column => !isNote(column) && unitIn(cells[column])).find(Boolean);
  const field = { ...declared, unit: written ?? declared.unit };
  const users = declared === CLASS_FIELD ? undefined : blocks[lower(cells[0])]?.scenarios;
  const title = element("th", { scope: "row", title: field.help }, field.label, " ", element("small", {}, cells[1]));
  if (field.choices.length) title.append(element("datalist", { id: `choices-${row}` }, ...field.choices.map(word => new Option(word))));
  const inputs = valueColumns().map(column => valueCell(cells, row, column, isNote(column) ? { choices: [], help: "A note. Runs ignore it." } : field));
  valueColumns().forEach((column, at) => {
    if (users && column !== sharedAt() && !isNote(column) && !users.includes(header()[column])) inputs[at].className = "absent";
  });
  const line = element("tr", {}, title, element("td", { className: "note" }, field.unit), ...inputs);
  line.oninput = () => hint(line, cells, field);
  hint(line, cells, field);
  return line;
}

// Show what an empty cell stands for, and the unit of a bare number where it is not the row's.
function hint(line, cells, field) {
  for (const input of line.querySelectorAll("input")) {
    const column = Number(input.dataset.column), own = cells[column] ?? "";
    if (isNote(column) || input.closest(".absent")) continue;
    input.placeholder = (column !== sharedAt() && cells[sharedAt()]) || (field.needed ? "needed" : field.default ?? "");
    input.nextSibling.textContent = isBare(own) && field.unit !== field.bare_unit ? field.bare_unit : "";
  }
}

function valueCell(cells, row, column, field) {
  const ariaLabel = `${cells[0]}: ${field.label ?? cells[1]}, ${header()[column]}`;
  const input = element("input", { id: `cell-${row}-${column}`, value: cells[column] ?? "", ariaLabel, autocomplete: "off" });
  input.dataset.column = column;
  input.setAttribute("aria-describedby", `finding-${row}-${column} help`);
  if (field.choices.length) input.setAttribute("list", `choices-${row}`);
  // A number gets the unit of the value that it replaces, or else its row's. A bare one stays so, with its unit beside it.
  let unit;
  const settleUnit = () => {
    const shown = input.value || cells[sharedAt()];
    unit = isNote(column) || isBare(input.value) ? "" : unitIn(shown) ?? (field.unit === field.bare_unit ? "" : field.unit);
  };
  input.oninput = () => {
    while (cells.length < column) cells.push("");
    cells[column] = input.value.trim() + (unit && BARE_NUMBER.test(input.value) ? ` ${unit}` : "");
    changed();
  };
  input.onchange = () => {
    input.value = cells[column];
    if (["class", "blocks", "markets", "subfleets", "currency"].includes(lower(cells[1]))) describe();
  };
  input.onfocus = () => {
    settleUnit();
    const ending = field.needed ? " A value is needed." : field.default ? ` Default: ${field.default}.` : "";
    $("#help").textContent = field.help + ending + (input.closest(".absent") ? " This scenario does not have this part." : "");
  };
  input.onkeydown = event => {
    if (event.key !== "Enter") return;
    const all = [...document.querySelectorAll(`#sheet [data-column="${column}"]`)];
    all[all.indexOf(input) + (event.shiftKey ? -1 : 1)]?.focus();
  };
  const choose = field.is_file && element("button", { ariaLabel: `File for ${ariaLabel}`, onclick: () => chooseFile(input, cells[0]) }, "File");
  return element("td", {}, element("div", { className: "with-unit" }, input, element("span"), choose),
    element("div", { id: `finding-${row}-${column}`, className: "finding" }));
}

// Mistakes and warnings

const checkWhenQuiet = whenQuiet(async isOutdated => {
  const found = await ask("POST", "check", {}, sheet);
  if (isOutdated()) return;
  findings = found;
  drawFindings();
  const mistakes = found.filter(own => own.is_mistake), warnings = found.length - mistakes.length;
  $("#tally").textContent = (mistakes.length ? count(mistakes.length, "mistake") : "No mistakes") + (warnings ? `, ${count(warnings, "warning")}` : "");
  $("#tally").className = mistakes.length ? "bad" : "good";
  if (found.some(own => !inputsOf(own).length)) $("#findings").open = true;
});

function check() {
  $("#tally").textContent = "Checking…";
  $("#tally").className = "";
  checkWhenQuiet();
}

// A scenario's own cell, unless it takes the shared one.
function inputsOf({ row, scenarios }) {
  if (row === null) return [];
  const cells = sheet.rows[row].cells, shared = sharedAt();
  const columns = scenarios.map(name => header().indexOf(name, 2)).map(column => !cells[column] && cells[shared] ? shared : column);
  return [...new Set(columns)].map(column => inputAt(row, column)).filter(Boolean);
}

function drawFindings() {
  for (const place of document.querySelectorAll("#sheet .finding")) place.replaceChildren();
  for (const input of document.querySelectorAll("#sheet [aria-invalid]")) input.ariaInvalid = null;
  $("#findings ul").replaceChildren(...findings.map(finding => {
    const className = finding.is_mistake ? "mistake" : "warning", inputs = inputsOf(finding);
    for (const input of inputs) {
      if (finding.is_mistake) input.ariaInvalid = "true";
      $(".finding", input.closest("td")).append(element("p", { className }, finding.cause));
    }
    const lacksRow = finding.row === null && blocks[lower(finding.block)]?.keys[finding.key];
    return element("li", { className }, finding.scenarios.length && `${finding.scenarios.join(", ")}: `, finding.text, " ",
      inputs.length && element("button", { onclick: () => inputs[0].focus() }, "Go there"),
      lacksRow && element("button", { onclick: () => addRows(finding.block, [[finding.key]]) }, "Add the row"));
  }));
}

// Editing

// Each entry is a key and, if wanted, its value in all scenarios.
function addRows(block, entries) {
  const last = sheet.rows.findLastIndex(({ cells }) => lower(cells[0]) === lower(block));
  const at = last < 0 ? sheet.rows.length : last + 1;
  const takes = column => sharedAt() < 0 ? !isNote(column) : column === sharedAt();
  const rows = entries.map(([key, value = ""]) => ({ cells: [block, key, ...valueColumns().map(column => takes(column) ? value : "")] }));
  sheet.rows.splice(at, 0, ...rows);
  restructured(`cell-${at}-${valueColumns().find(takes)}`);
}

function whenAccepted(dialog, action) {
  dialog.returnValue = "";
  dialog.onclose = () => dialog.returnValue && action();
  dialog.showModal();
}

const picker = new FilePicker($("#file-dialog [data-label]"), () => fileContext);

function chooseFile(input, block) {
  const typed = key => sheet.rows[rowOf("scenario", key)]?.cells.slice(2).find(Boolean) ?? "";
  fileContext = { sheet: sheet.name, folder: blocks[lower(block)].folder, place: `${typed("latitude")} ${typed("longitude")}` };
  picker.show(/^[-+\d.,]+( |$)/.test(input.value) ? "" : input.value);
  whenAccepted($("#file-dialog"), () => {
    if (!picker.name) return;
    input.value = picker.reference;
    input.dispatchEvent(new Event("input", { bubbles: true }));
  });
}

$("#block-dialog select").append(...facts.classes.map(own => new Option(own.about, own.name)));
$("#add-block").onclick = () => whenAccepted($("#block-dialog"), () => {
  const { kind, block } = $("#block-dialog form").elements, name = block.value.trim();
  if (sheet.rows.some(({ cells }) => lower(cells[0]) === lower(name))) return tell(`A part is called ${name} already.`);
  addRows(name, [["class", kind.value], ...facts.classes[kind.selectedIndex].needs.map(key => [key])]);
});

// A copy of the last scenario.
$("#add-scenario").onclick = () => {
  const names = header(), last = valueColumns().findLast(column => names[column] && !isNote(column)) ?? 1;
  let number = 2;
  while (names.includes(`${names[last]}_${number}`)) number++;
  for (const row of sheet.rows.slice(headerAt() + 1)) if (!isRemark(row)) row.cells.splice(last + 1, 0, last > 1 ? row.cells[last] ?? "" : "");
  names.splice(last + 1, 0, `${names[last]}_${number}`);
  restructured(`name-${last + 1}`);
};

async function save() {
  tell();
  const name = $("#file-name").value.trim(), sent = JSON.stringify(sheet.rows);
  const { version } = await ask("PUT", "sheet", {}, { ...sheet, name, version: name === savedName ? sheet.version : null });
  Object.assign(sheet, { name, version });
  if (savedName !== (savedName = name)) check();  // its files may now be looked for elsewhere
  noteSaved(sent === JSON.stringify(sheet.rows));
}

$("#save").onclick = save;
$("#run").onclick = async () => {
  await save();
  await startRun(sheet.name);
};
addEventListener("beforeunload", event => isChanged && event.preventDefault());
