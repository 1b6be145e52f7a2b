// The x axis counts steps, which have one length also where the clock changes. Only its labels are in local time.
const { start, step, steps, offsets } = data.time;
const MINUTE = 6e4, HOUR = 60 * MINUTE, DAY = 24 * HOUR;
const MOST_POINTS = 1000;
const MEAN_LENGTHS = [5 * MINUTE, 15 * MINUTE, HOUR, 2 * HOUR, 4 * HOUR, DAY, 7 * DAY];
const TICK_LENGTHS = [MINUTE, 5 * MINUTE, 15 * MINUTE, ...[1, 3, 6, 12].map((hours) => hours * HOUR),
  ...[1, 2, 7, 14].map((days) => days * DAY)];
const TICK_MONTHS = [1, 2, 3, 6, 12, 60];
const FIRST_MONDAY = 4 * DAY; // of 1970

let view = [0, steps];
let shown = []; // panels

// Local times are held as if they were UTC, so that the reader's own zone plays no part.
const offsetAt = (x) => (offsets.findLast(([first]) => first <= x) ?? offsets[0])[1];
const localTime = (x) => start + x * step + offsetAt(x);
const format = (time, parts) => new Date(time).toLocaleString("en-GB", { timeZone: "UTC", ...parts });
const clock = (time) => new Date(time).toISOString().slice(11, 16);
const weekday = (time) => format(time, { weekday: "short" });
const date = (time) => format(time, { day: "numeric", month: "short" });

function stamp(x) {
  const time = localTime(x), offset = offsetAt(x);
  const zone = `UTC${offset < 0 ? "−" : "+"}${clock(Math.abs(offset))}`;
  return `${weekday(time)} ${date(time)} ${format(time, { year: "numeric" })}, ${clock(time)} (${zone})`;
}

const duration = (ms) => (ms >= DAY ? `${+(ms / DAY).toFixed(2)} d` : ms >= HOUR ? `${+(ms / HOUR).toFixed(2)} h`
  : `${+(ms / MINUTE).toFixed(2)} min`);

function ticks() {
  const least = (view[1] - view[0]) * step / (narrow() ? 4.5 : 12);
  const length = TICK_LENGTHS.find((length) => length >= least);
  const months = TICK_MONTHS.find((months) => months * 30 * DAY >= least) ?? 120;
  const tickvals = [], ticktext = [];
  offsets.forEach(([first, offset], stretch) => {
    const from = start + Math.max(view[0], first) * step + offset;
    const until = start + Math.min(view[1] + 1e-6, offsets[stretch + 1]?.[0] ?? Infinity) * step + offset;
    const every = length ?? DAY;
    for (let time = Math.ceil((from - FIRST_MONDAY) / every) * every + FIRST_MONDAY; time < until; time += every) {
      const day = new Date(time);
      if (!length && (day.getUTCDate() > 1 || (day.getUTCFullYear() * 12 + day.getUTCMonth()) % months)) continue;
      tickvals.push((time - offset - start) / step);
      ticktext.push(!length ? format(time, { month: "short", year: "numeric" })
        : time % DAY ? clock(time) : `${weekday(time)} ${date(time)}`);
    }
  });
  return { tickvals, ticktext };
}

function stepsInMean() {
  const least = (view[1] - view[0]) / MOST_POINTS;
  if (least <= 1) return 1;
  return MEAN_LENGTHS.map((length) => length / step).find((count) => count >= least && Number.isInteger(count))
    ?? Math.ceil(least);
}

async function unpack(series) {
  const bytes = Uint8Array.from(atob(series.packed), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  series.values = new Float32Array(await new Response(stream).arrayBuffer());
}

// Between each two edges: the means of what lies above and below 0, and the highest value.
function condense(values, edges) {
  const above = [], below = [], highest = [];
  for (let k = 0; k < edges.length - 1; k++) {
    let plus = 0, minus = 0, most = -Infinity;
    for (let i = edges[k]; i < edges[k + 1]; i++) {
      if (values[i] > 0) plus += values[i]; else minus += values[i];
      most = Math.max(most, values[i]);
    }
    above.push(plus / (edges[k + 1] - edges[k]));
    below.push(minus / (edges[k + 1] - edges[k]));
    highest.push(Math.max(most, 0));
  }
  return { above, below, highest, mean: above.map((plus, k) => plus + below[k]) };
}

function traces(series, edges, averaged) {
  const { above, below, highest, mean } = series.visible = condense(series.values, edges);
  const trace = (values, line, more) => ({
    x: edges, y: [...values, values.at(-1)], mode: "lines", hoverinfo: "none",
    line: { color: series.colour, width: 1.6, shape: "hv", dash: series.dash, ...line }, ...more,
  });
  if (series.style !== "area") return [trace(mean, series.style === "line" && !averaged ? { shape: "linear" } : {})];
  const areas = Object.entries({ above, below }).filter(([side, values]) => side === "above" || values.some(Boolean))
    .map(([stackgroup, values]) => trace(values, { width: 0 }, { stackgroup, fillcolor: series.colour }));
  return series.peak && averaged ? [...areas, trace(highest, { width: 1 })] : areas; // a mean would hide the peaks
}

function drawAll() {
  const count = stepsInMean(), edges = [];
  for (let x = Math.floor(view[0] / count) * count; x < view[1] + count; x += count) edges.push(Math.min(x, steps));
  document.getElementById("resolution").textContent = `From ${stamp(Math.floor(view[0]))}, ` + (count === 1
    ? `in steps of ${duration(step)}` : `as means over ${duration(count * step)}; thin lines mark the highest grid draw`);
  const cursor = { showspikes: true, spikemode: "across", spikesnap: "cursor", spikethickness: -1, spikecolor: "#343c47" };
  const xaxis = { ...ticks(), tickangle: 0, ...cursor };
  return Promise.all(shown.map((panel) => {
    panel.edges = edges;
    const drawn = panel.series.filter((series) => !series.hidden).flatMap((series) => traces(series, edges, count > 1));
    return Plotly.react(panel.chart, drawn, {
      template: { layout: LOOK }, showlegend: false, hovermode: "x", hoverdistance: -1,
      margin: { l: narrow() ? 40 : 50, r: narrow() ? 6 : 30, t: 4, b: 22 },
      xaxis: { ...xaxis, range: [...view] },
      yaxis: { fixedrange: true, range: panel.range, exponentformat: "none", separatethousands: true },
    }, { ...CONFIG, doubleClick: "autosize" });
  }));
}

function setView(from, length) {
  length = Math.min(Math.max(length, 2), steps);
  from = Math.min(Math.max(from, 0), steps - length);
  view = [from, from + length];
  return drawAll();
}

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children); // strings stay text
  return node;
}

function swatch({ colour, style, dash }) {
  const line = `height: 0; width: 16px; border-radius: 0; vertical-align: middle; border-top: 3px ${dash === "dot" ? "dotted" : "solid"}`;
  return element("span", { className: "swatch", style: style === "area" ? `background: ${colour}` : `${line} ${colour}` });
}

function showReadout(panel, { clientX, clientY }) {
  const box = panel.chart.getBoundingClientRect(), { l, r } = panel.chart.layout.margin;
  const x = view[0] + (view[1] - view[0]) * (clientX - box.left - l) / (box.width - l - r);
  const k = Math.min(Math.max(panel.edges.findLastIndex((edge) => edge <= x), 0), panel.edges.length - 2);
  const number = (value) => (Number.isNaN(value) ? "–" : `${value.toLocaleString("en-GB",
    Math.abs(value) < 1 ? { maximumFractionDigits: 4 } : { maximumSignificantDigits: 4 })} ${panel.unit}`);
  const rows = panel.series.filter((series) => !series.hidden).map((series) =>
    element("div", {}, swatch(series), series.name, element("b", {}, number(series.visible.mean[k]))));
  const readout = document.getElementById("readout");
  readout.replaceChildren(stamp(panel.edges[k]), ...rows);
  readout.hidden = false;
  const { offsetWidth, offsetHeight } = readout;
  const left = clientX < window.innerWidth / 2 ? clientX + 18 : clientX - offsetWidth - 18;
  readout.style.left = `${Math.max(Math.min(left, window.innerWidth - offsetWidth), 0)}px`;
  readout.style.top = `${Math.min(clientY + 12, window.innerHeight - offsetHeight)}px`;
}

function hideReadout() {
  document.getElementById("readout").hidden = true;
}

function legendButton(series) {
  const button = element("button", { ariaPressed: !series.hidden }, swatch(series), series.name);
  button.onclick = () => {
    series.hidden = !series.hidden;
    button.ariaPressed = !series.hidden;
    drawAll();
  };
  return button;
}

async function addPanels(panels) {
  await Promise.all(panels.flatMap((panel) => panel.series).map(unpack));
  for (const panel of panels) {
    panel.chart = element("div", { className: "chart", style: `height: ${panel.tall ? 300 : 140}px` });
    panel.section = element("section", { className: "panel" }, element("header", {},
      element("h3", {}, `${panel.title} (${panel.unit})`), element("span", { className: "note" }, panel.note ?? ""),
      element("div", { className: "legend" }, ...panel.series.map(legendButton))), panel.chart);
    document.getElementById("panels").append(panel.section);
  }
  shown.push(...panels);
  await drawAll();
  for (const panel of panels) {
    panel.chart.onmousemove = (event) => showReadout(panel, event);
    panel.chart.onmouseleave = hideReadout;
    panel.chart.on("plotly_doubleclick", () => setView(0, steps));
    panel.chart.on("plotly_relayout", (change) => {
      const [from, until] = panel.chart.layout.xaxis.range;
      if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) setView(from, until - from);
    });
  }
}

function removePanels(panels) {
  shown = shown.filter((panel) => !panels.includes(panel));
  for (const panel of panels) {
    Plotly.purge(panel.chart);
    panel.section.remove();
  }
}

document.querySelectorAll(".toolbar button").forEach((button) => {
  const { days, move } = button.dataset;
  button.onclick = () => (days ? setView(Math.floor(view[0]), days * DAY / step)
    : setView(view[0] + move * (view[1] - view[0]), view[1] - view[0]));
});
document.querySelectorAll(".buttons").forEach((group, g) => [...group.children].forEach((button, b) => {
  button.onclick = async () => {
    const adding = button.ariaPressed === "false";
    Object.assign(button, { ariaPressed: adding, disabled: true });
    await (adding ? addPanels : removePanels)(data.details[g][b]);
    button.disabled = false;
    if (adding) data.details[g][b].at(-1).section.scrollIntoView({ block: "nearest" });
  };
}));
window.onscroll = hideReadout;
addPanels(data.panels);
