// Progress bars, cancel buttons and errors, wherever a task's status has a place.

import { all, element } from "./boot.js";

/** One bad setting fails every part of a tab, but needs saying only once. */
function hideRepeats() {
  for (const panel of all(".panel")) {
    const said = new Set();
    for (const place of all(".region > .status", panel)) {
      const isProblem = ["failed", "stopped"].includes(place.dataset.state);
      place.hidden = isProblem && said.has(place.textContent);
      if (isProblem) said.add(place.textContent);
    }
  }
}

/**
 * state: "ready", "working", "failed" or "stopped". The stylesheet fades or hides old content,
 * unless a `partial` result has taken its place.
 */
export function showStatus(name, state, { message = "", share = 0, action, partial = false } = {}) {
  for (const region of all(`[data-task="${name}"]`)) {
    region.dataset.state = state;
    region.toggleAttribute("data-partial", partial);
    region.setAttribute("aria-busy", state === "working");
  }
  for (const place of all(`[data-status="${name}"]`)) {
    if (place.dataset.state !== state) {
      place.dataset.state = state;
      const text = element("span", { role: state === "failed" ? "alert" : "status" });
      const bar = element("progress", { ariaLabel: "Progress" });
      const button = element("button", { className: "link" });
      const parts = { ready: [], working: [text, bar, button] }[state] ?? [text, button];
      place.replaceChildren(...parts);
    }
    if (state === "ready") continue;
    const bar = place.querySelector("progress");
    if (share) bar?.setAttribute("value", share);
    else bar?.removeAttribute("value");
    place.firstChild.textContent = message;
    Object.assign(place.lastChild, { textContent: action?.label, onclick: action?.run });
    place.lastChild.hidden = !action;
  }
  hideRepeats();
}
