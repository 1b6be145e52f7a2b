// Shows one screen at a time, by the address's fragment.

import { $, ask, go, tell } from "./common.js";
import { showStart } from "./guide.js";
import { showRuns } from "./runs.js";
import { restoreSheet } from "./table.js";

const screens = { start: showStart, scenarios: restoreSheet, runs: showRuns };

function show() {
  const name = Object.keys(screens).find(own => location.hash === `#${own}`) ?? "start";
  for (const own of Object.keys(screens)) {
    $(`#screen-${own}`).hidden = own !== name;
    $(`nav [href="#${own}"]`).ariaCurrent = own === name ? "page" : null;
  }
  tell();
  scrollTo(0, 0);
  if (name !== "start") $(`#screen-${name} h1`).focus();
  screens[name]();
}

addEventListener("unhandledrejection", event => {
  event.preventDefault();
  tell(event.reason.message);
});
// A file that misses its field must not replace the page.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, event => event.dataTransfer.types.includes("Files") && event.preventDefault());
}
addEventListener("hashchange", show);
show();
if (!location.hash && (await ask("GET", "runs")).current) go("runs");
