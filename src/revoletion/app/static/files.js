// A field for one input file: takes it, draws it as it was understood, and offers the options behind its name.

import { $, ask, element, facts, whenQuiet } from "./common.js";

const figure = value => value.toLocaleString("en", { maximumSignificantDigits: 3 });

function meanDay({ mean_day: hours, mean_day_unit: unit }) {
  const low = Math.min(0, ...hours), high = Math.max(0, ...hours), percent = value => `${100 * value / (high - low || 1)}%`;
  const bars = hours.map((value, hour) => {
    const bar = element("i", { title: value === null ? "" : `${hour}:00: ${figure(value)} ${unit}` });
    Object.assign(bar.style, { height: percent(Math.abs(value)), top: percent(high - Math.max(value, 0)) });
    return bar;
  });
  return element("figure", {},
    element("figcaption", {}, `The mean day, from ${figure(low)} to ${figure(high)} ${unit}`),
    element("div", { className: "bars", role: "img", ariaLabel: "A bar for each hour" }, ...bars),
    element("div", { className: "hours" }, ...["0", "6", "12", "18", "24 h"].map(hour => element("span", {}, hour))));
}

export function drawFile(picture, { understood, lines = [], mistakes = [], warnings = [] }) {
  const pairs = lines.flatMap(([label, text]) => [element("dt", {}, label), element("dd", {}, text)]);
  picture.replaceChildren(
    ...mistakes.map(text => element("p", { className: "mistake" }, text)),
    ...warnings.map(text => element("p", { className: "warning" }, text)),
    element("div", { className: "understood" }, element("dl", {}, ...pairs), understood?.mean_day.length && meanDay(understood)));
}

export class FilePicker {
  name = "";
  understood = null;

  // `context` gives the place, the scenario file and the class folder that the file is read for.
  constructor(box, context, onChange = () => {}) {
    Object.assign(this, { box, context, onChange });
    box.append($("#file-picker").content.cloneNode(true));
    $(".drop b", box).textContent = box.dataset.label;
    $(".drop small", box).textContent = `${box.dataset.hint}. Drop it here, or choose it.`;
    this.choices = [...box.querySelectorAll("[data-choice]")];
    this.further = $(".further", box);
    this.picture = $(".picture", box);
    this.draw = whenQuiet(isOutdated => this.#draw(isOutdated), 50);
    const input = $("[type=file]", box);
    input.onchange = () => this.#upload(input.files[0]).finally(() => { input.value = ""; });
    box.ondrop = event => this.#upload(event.dataTransfer.files[0]);
    for (const control of [...this.choices, this.further]) control.onchange = this.draw;
    $(".chosen button", box).onclick = () => { this.show(""); input.focus(); };
  }

  get reference() {
    const chosen = this.choices.filter(own => own.value).map(own => `${own.dataset.choice}=${own.value}`);
    const options = [...chosen, this.further.value.trim().replace(/^[#;]/, "")].filter(Boolean).join(";");
    return this.name && options ? `${this.name}#${options}` : this.name;
  }

  show(reference) {
    const [name, ...rest] = reference.split("#");
    const options = rest.join("#").split(/;(?= *[a-z_]+ *=)/).filter(Boolean);
    this.#offerColumns([], "");
    for (const select of this.choices) {
      const at = options.findLastIndex(option => option.startsWith(`${select.dataset.choice}=`));
      const value = at < 0 ? "" : options.splice(at, 1)[0].replace(/^\w+=/, "");
      if (![...select.options].some(option => option.value === value)) select.add(new Option(value));
      select.value = value;
    }
    this.further.value = options.join(";");
    Object.assign(this, { name, understood: null });
    $(".chosen", this.box).hidden = !name;
    $(".name", this.box).textContent = name;
    this.picture.replaceChildren("Reading the file…");
    this.draw();
  }

  #offerColumns(columns, chosen) {
    const names = new Set([...columns, chosen].filter(Boolean));
    this.choices[0].replaceChildren(new Option("as understood", ""), ...[...names].map(name => new Option(name)));
    this.choices[0].value = chosen;
  }

  async #upload(file) {
    if (!file) return;
    $(":scope > .mistake", this.box)?.remove();
    try {
      if (file.size > facts.largest) throw new Error(`${file.name} is larger than the limit of ${facts.largest.toLocaleString("en")} bytes`);
      this.show((await ask("PUT", "file", { ...this.context(), name: file.name }, file)).name);
    } catch (error) {
      this.box.append(element("p", { className: "mistake", role: "alert" }, error.message));
    }
  }

  async #draw(isOutdated) {
    if (this.name) {
      const described = await ask("GET", "file", { ...this.context(), reference: this.reference });
      if (isOutdated()) return;
      this.understood = described.understood;
      this.#offerColumns(described.columns, this.choices[0].value);
      drawFile(this.picture, described);
    }
    this.onChange();
  }
}
