const REPORT_LOOK = { ...LOOK, showlegend: false, hovermode: "closest", margin: { l: 10, r: 10, t: 10, b: 10 } };

function drawCharts(within) {
  for (const chart of within.querySelectorAll("[data-figure]")) {
    const figure = structuredClone(data[chart.dataset.figure]);
    const font = { size: narrow() ? 10 : 12 };
    Plotly.newPlot(chart, figure.data, { template: { layout: REPORT_LOOK }, font, ...figure.layout }, CONFIG);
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

// There is no time to draw again for the paper's width, so the charts are scaled as they are.
window.addEventListener("beforeprint", () => {
  for (const part of document.querySelectorAll("details")) part.open = true;
  for (const svg of document.querySelectorAll(".main-svg")) {
    const [width, height] = [svg.getAttribute("width"), svg.getAttribute("height")];
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    svg.closest(".chart").style.setProperty("--ratio", width / height);
  }
});
window.addEventListener("afterprint", () => document.querySelectorAll(".main-svg").forEach((svg) => svg.removeAttribute("viewBox")));
