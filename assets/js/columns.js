// The side bar's column pickers, and what the server says about the data set.

import { all, byId, notify, setProps } from "./boot.js";
import { applyProps } from "./panels.js";
import { Picker } from "./picker.js";
import { Task } from "./task.js";
import { change, settle, view } from "./view.js";

const listeners = [];
let pickers = null;
let described = null; // What the pickers show, which may be a moment behind the view.

export const setup = new Task("setup", show);
export const onSetup = (listener) => listeners.push(listener);
export const description = () => described;

/** The shorter way to say which predictors are picked: from the defaults, or from none. */
function predictorChanges(picked) {
  const [chosen, unusual] = [new Set(picked), new Set(described.notByDefault)];
  const include = picked.filter((name) => unusual.has(name));
  const isDropped = (name) => !chosen.has(name) && !unusual.has(name);
  const exclude = described.options.predictors.filter(isDropped);
  const fromNone = picked.length < include.length + exclude.length;
  return {
    start: fromNone ? "none" : "default",
    include: JSON.stringify(fromNone ? picked : include),
    exclude: JSON.stringify(fromNone ? [] : exclude),
  };
}

const CHANGES = {
  response: ([response]) => ({ response }),
  predictors: predictorChanges,
  adjust_for: (names) => ({ adjust_for: JSON.stringify(names) }),
  categorical: (names) => ({ categorical: JSON.stringify(names) }),
};

function show({ result, state }) {
  pickers ??= Object.keys(CHANGES).map(
    (id) => new Picker(id, (names) => change(CHANGES[id](names))),
  );
  // A table that cannot be read has no columns, but its reading options must stay within reach.
  byId("reading-options").hidden = !view.dataset.startsWith("upload:");
  if (state === "failed") {
    setProps("fit-size", { children: "Nothing is fitted." });
    pickers.forEach((picker) => picker.show([], []));
  }
  if (!result) return;
  if (result.repairs) {
    notify(result.problem);
    return change(result.repairs, { replace: true });
  }
  described = result;
  settle(setup.fields, result.linked);
  applyProps(result);
  pickers.forEach((picker) =>
    picker.show(result.options[picker.button.id], result.picked[picker.button.id]),
  );
  for (const holder of all("[data-option]")) {
    const { option } = holder.dataset;
    holder.hidden = !view[option] && !result.readingOptions.includes(option);
  }
  document.title = `${result.title} · pwlars`;
  listeners.forEach((listener) => listener(result));
}
