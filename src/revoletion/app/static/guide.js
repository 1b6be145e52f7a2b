// The first screen: the scenario files of the folder, and the questions for a new one.

import { $, ask, element, tell, whenQuiet } from "./common.js";
import { FilePicker, drawFile } from "./files.js";
import { editSheet, openSheet } from "./table.js";

const STEPS = [60, 30, 15];  // minutes; finer files are averaged
const form = $("#guide"), field = name => form.elements[name];
const context = () => ({ place: field("place").value });
const typedIn = new Set();
const pickers = Object.fromEntries(
  [...form.querySelectorAll("[data-file]")].map(box => [box.dataset.file, new FilePicker(box, context, update)]));

export async function showStart() {
  const names = await ask("GET", "sheets");
  $("#existing").hidden = !names.length;
  $("#existing ul").replaceChildren(
    ...names.map(name => element("li", {}, element("button", { onclick: () => openSheet(name) }, name))));
}

function suggest(name, value) {
  if (!typedIn.has(name)) field(name).value = value ?? field(name).defaultValue;
}

// The days that all dated files cover, or else those of the first.
function suggestTime() {
  const DAY = 864e5, files = [pickers.meter, pickers.fleet].map(own => own.understood).filter(own => own?.days);
  let first = Math.max(...files.map(own => Date.parse(own.first_day)));
  let days = Math.min(...files.map(own => (Date.parse(own.first_day) - first) / DAY + own.days));
  if (days < 1) [first, days] = [Date.parse(files[0].first_day), files[0].days];
  suggest("scenario.starttime", files.length ? new Date(first).toISOString().slice(0, 10) : null);
  suggest("scenario.sim_duration", Math.min(days, 365));
  const finest = Math.min(...files.map(own => own.step_minutes ?? Infinity));
  suggest("scenario.timestep", STEPS.find(step => step <= finest) ?? STEPS.at(-1));
}

function update() {
  for (const part of form.querySelectorAll("[data-option]")) part.hidden = part.disabled = !field(part.dataset.option).checked;
  for (const unit of form.querySelectorAll("[data-unit]")) {
    unit.textContent = unit.dataset.unit.replace("¤", field("scenario.currency").value);
  }
  $("#typed").hidden = Boolean(pickers.fleet.name);
  field("duties").required = !pickers.fleet.name;
  field("fleet.consumption").required = !pickers.fleet.name;
  field("grid.opex_spec_g2s").required = !pickers.tariff.name;
  pickers.yield.box.hidden = field("yield").value !== "file";
  suggest("pv.eff", field("yield").value === "sample" ? 97 : null);  // the sample lacks only the inverter's loss
  suggestTime();
}

const drawDuties = whenQuiet(async isOutdated => {
  const typed = field("duties").value.trim(), query = { ...context(), unit: field("distance_unit").value };
  const described = typed ? await ask("POST", "duties", query, new Blob([typed])) : {};
  if (!isOutdated()) drawFile($("#typed-picture"), described);
});

const findZone = whenQuiet(async isOutdated => {
  const found = await ask("GET", "place", context()).catch(error => ({ error }));
  if (isOutdated()) return;
  $("#zone").textContent = found.error?.message ?? `That is in the time zone ${found.zone}.`;
  $("#zone").className = found.error ? "mistake" : "note";
  for (const picker of Object.values(pickers)) picker.draw();
});

form.oninput = ({ target }) => {
  typedIn.add(target.name);
  if (target.name === "place") findZone();
  if (["duties", "distance_unit"].includes(target.name)) drawDuties();
  update();
};

form.onsubmit = async event => {
  event.preventDefault();
  tell();
  const answers = Object.fromEntries(new FormData(form));
  for (const [name, picker] of Object.entries(pickers)) {
    answers[`${name}_file`] = picker.reference;
    answers[`${name}_source`] = picker.understood?.data_source ?? "";
  }
  await editSheet(await ask("POST", "guide", {}, { answers }));
};

update();
