const REPORT_LOOK = { ...LOOK, showlegend: false, hovermode: "closest", margin: { l: 10, r: 10, t: 10, b: 10 } };

function draw(chart, more) {
  const figure = structuredClone(data[chart.dataset.figure]);
  const font = { size: narrow() ? 10 : 12 };
  const layout = { template: { layout: REPORT_LOOK }, font, ...figure.layout, ...more };
  Plotly.newPlot(chart, figure.data, layout, { ...CONFIG, responsive: !more });
  for (const svg of chart.querySelectorAll(".main-svg")) svg.removeAttribute("viewBox");
}

function drawCharts(within) {
  for (const chart of within.querySelectorAll("[data-figure]")) draw(chart);
  fitTables();
}

function fitTables() {
  for (const table of document.querySelectorAll("table")) {
    table.classList.remove("stacked", "on-paper");
    if (window.innerWidth > 900 || table.offsetWidth <= table.parentElement.clientWidth) continue;
    const headings = [...table.tHead.rows[0].cells].map((cell) => {
      const unit = cell.querySelector("small")?.textContent;
      return unit ? `${cell.textContent.slice(0, -unit.length)} (${unit})` : cell.textContent;
    });
    for (const cell of table.querySelectorAll("td")) cell.dataset.heading = headings[cell.cellIndex];
    table.classList.add("stacked");
  }
}

// Only the chosen one of a chooser's templates is drawn, so the page stays quick with hundreds of scenarios.
function showChoice(chooser) {
  const chosen = chooser.querySelector(".chosen");
  const template = chooser.querySelectorAll("template")[chooser.querySelector("select").selectedIndex];
  chosen.querySelectorAll("[data-figure]").forEach((chart) => Plotly.purge(chart));
  chosen.replaceChildren(template.content.cloneNode(true));
  drawCharts(chosen);
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  const value = (row) => parseFloat(row.cells[heading.cellIndex].dataset.value);
  const byValue = (a, b) => Number.isNaN(value(a)) - Number.isNaN(value(b)) || sign * (value(a) - value(b)) || 0;
  body.append(...[...body.rows].sort(byValue));
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
}

drawCharts(document);
for (const chooser of document.querySelectorAll(".chooser")) {
  chooser.querySelector("select").onchange = () => showChoice(chooser);
  showChoice(chooser);
}
for (const heading of document.querySelectorAll(".sortable thead th:not(.text)")) heading.onclick = () => sortBy(heading);
for (const link of document.querySelectorAll("[data-choice]")) {
  link.onclick = () => {
    const chooser = document.getElementById("details");
    chooser.querySelector("select").selectedIndex = link.dataset.choice;
    showChoice(chooser);
  };
}

window.addEventListener("resize", () => document.querySelector(".on-paper") || fitTables());

// The paper's width is not known here. So all is laid out for A4, and the style sheet scales the charts from there.
const PAPER = 930; // px, before the style sheet's zoom
const CARD_EDGES = 34;
window.addEventListener("beforeprint", () => {
  for (const part of document.querySelectorAll("details")) part.open = true;
  for (const table of document.querySelectorAll("table")) {
    table.classList.remove("stacked");
    table.classList.add("on-paper");
    table.style.width = "min-content";
    table.parentElement.style.setProperty("--to-fit", Math.min(1, PAPER / (table.offsetWidth + 4)));
    table.style.width = "";
  }
  for (const chart of document.querySelectorAll(".chart")) {
    const isWide = chart.parentElement.matches(".wide, :last-child:nth-child(odd of :not(.wide))");
    const [width, height] = [(isWide ? PAPER : PAPER / 2 - 6) - CARD_EDGES, parseFloat(chart.style.height)];
    draw(chart, { width, height, font: { size: 12 } });
    for (const svg of chart.querySelectorAll(".main-svg")) svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    chart.style.setProperty("--ratio", width / height);
  }
});
window.addEventListener("afterprint", () => drawCharts(document));
