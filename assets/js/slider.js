// The α slider, with its sweep and its pin.

import { byId, element, setText } from "./boot.js";
import { gridAlpha } from "./choice.js";
import { change, onChange, view } from "./view.js";

const SWEEP_STEP_MS = 90;
const range = { type: "range", min: 0.01, max: 1, step: 0.01 };
const input = element("input", {
  ...range,
  role: "slider",
  ariaValueMin: range.min,
  ariaValueMax: range.max,
  ariaLabel: "Mix (α): 1 is the lasso",
});
let sweeping = null;

function stopSweep() {
  clearInterval(sweeping);
  sweeping = null;
  byId("play").ariaPressed = false;
}

function toggleSweep() {
  if (sweeping) return stopSweep();
  if (view.alpha === "0.01") change({ alpha: "1" });
  byId("play").ariaPressed = true;
  sweeping = setInterval(() => {
    change({ alpha: gridAlpha(view.alpha - 0.01) });
    if (view.alpha === "0.01") stopSweep();
  }, SWEEP_STEP_MS);
}

function show(changed) {
  input.value = input.ariaValueNow = view.alpha;
  input.style.setProperty("--filled", (view.alpha - 0.01) / 0.99);
  setText(byId("alpha-value"), (+view.alpha).toFixed(2));
  setText(byId("pin-alpha"), view.pin ? `Unpin ${(+view.pin).toFixed(2)}` : "Pin");
  if (changed.includes("tab") || changed.includes("dataset")) stopSweep();
}

/** Move it by so many steps, if it is in view. */
export function nudgeSlider(steps) {
  if (!input.offsetParent) return;
  stopSweep();
  change({ alpha: gridAlpha(+view.alpha + steps * range.step) });
}

export function startSlider() {
  byId("alpha-slider").append(input);
  input.oninput = () => {
    stopSweep();
    change({ alpha: gridAlpha(input.value) });
  };
  byId("play").onclick = toggleSweep;
  byId("pin-alpha").onclick = () => change({ pin: view.pin ? "" : view.alpha });
  onChange(show);
  show(["tab"]);
}
