// What all screens use. Users' text enters the page only as text nodes.

export const $ = (selector, within = document) => within.querySelector(selector);
export const facts = JSON.parse($("#facts").textContent);
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

export async function ask(method, address, query = {}, body = undefined) {
  const isJson = body !== undefined && !(body instanceof Blob);
  const content = isJson ? { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } } : { body };
  const response = await fetch(`${address}?${new URLSearchParams(query)}`, { method, ...content }).catch(() => {
    throw new Error("The app does not answer. Start it again with revoletion --app, and open its new address.");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

export function tell(text = "") {
  Object.assign($("#alert"), { textContent: text, hidden: !text });
}

export function go(screen) {
  location.hash = screen;
}

// `work` runs after a pause in the calls, and never twice at once. It is told whether a later call has outdated it.
export function whenQuiet(work, milliseconds = 400) {
  let timer, calls = 0, queue = Promise.resolve();
  return () => {
    const call = ++calls, isOutdated = () => call !== calls;
    clearTimeout(timer);
    timer = setTimeout(() => {
      queue = queue.then(() => isOutdated() || work(isOutdated)).catch(error => tell(error.message));
    }, milliseconds);
  };
}
