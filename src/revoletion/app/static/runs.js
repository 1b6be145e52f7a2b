// The third screen: the run at hand, earlier runs, and a report.

import { $, ask, count, element, go } from "./common.js";

const ENDINGS = { 0: "is done", 1: "is done, but not every scenario could be solved" };
let timer, listed, shownStatus;

const link = path => path.split("/").map(encodeURIComponent).join("/");

function openReport(run) {
  Object.assign($("#report"), { src: link(run.report), hidden: false });
  $("#earlier").open = false;
}

export async function startRun(name) {
  await ask("POST", "runs", { name });
  shownStatus = undefined;
  $("#report").hidden = true;
  go("runs");
}

function drawCurrent({ file, is_running: isRunning, exit_status: exit, cancelled, seconds, output, run }) {
  const progress = run ? `${run.done} of ${count(run.scenarios, "scenario")} done` : "reading the files";
  const ending = cancelled ? "was cancelled" : ENDINGS[exit] ?? "could not be run";
  const status = isRunning ? `${file}: ${progress}` : `${file} ${ending}`;
  $("#output").textContent = output;
  $("#clock").textContent = isRunning ? `${seconds} s. It goes on if you close this tab.` : "";
  if (status === shownStatus) return;
  $("#status").textContent = shownStatus = status;
  $("#cancel").hidden = $("progress").hidden = !isRunning;
  if (run?.done) Object.assign($("progress"), { max: run.scenarios, value: run.done });
  else $("progress").removeAttribute("value");
  $("#current details").open = exit !== 0;
  if (!isRunning && run?.report) openReport(run);
}

function entry(run) {
  const started = new Date(run.started).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
  return element("li", {},
    element("span", {}, element("b", {}, run.title), ` ${started}, ${run.done} of ${count(run.scenarios, "scenario")}`),
    run.report && element("button", { onclick: () => openReport(run) }, "Show the report"),
    run.report && element("a", { href: link(run.report), download: "" }, "report.html"),
    ...Object.entries(run.files).map(([name, path]) => element("a", { href: link(path), download: "" }, name)));
}

export async function showRuns() {
  const { current, runs } = await ask("GET", "runs");
  $("#current").hidden = !current;
  if (current) drawCurrent(current);
  if (listed !== (listed = JSON.stringify(runs))) {
    $("#earlier summary").textContent = runs.length ? `${count(runs.length, "run")} in this folder` : "Nothing has been run yet";
    $("#earlier ul").replaceChildren(...runs.map(entry));
  }
  clearTimeout(timer);
  if (current?.is_running) timer = setTimeout(showRuns, 1000);
}

$("#cancel").onclick = async () => {
  await ask("DELETE", "runs");
  await showRuns();
  $("#screen-runs h1").focus();
};
