// Predictions for a file of new rows.

import { boot, byId, element, notify, saveBlob } from "./boot.js";
import { acceptFiles, send } from "./files.js";
import { shownModel } from "./panels.js";
import { link, onChange, view } from "./view.js";

const { fields } = boot.tasks.model;
let lastFile = null;

async function predict(file) {
  const model = shownModel();
  if (!model) return notify("The model is not ready. Open the file again when it is shown.");
  lastFile = file;
  const asked = link(fields);
  byId("predictions").replaceChildren();
  const answer = await send("predict", file, {
    fields: { link: link(fields, { ...view, ...model }) },
  });
  if (!answer || asked !== link(fields)) return;
  // The byte-order mark tells Excel that the file is UTF-8.
  const save = () =>
    saveBlob(new Blob(["\ufeff", answer.csv], { type: "text/csv" }), answer.filename);
  const notes = answer.notes.map((note, i) =>
    element("li", { className: i ? "warning" : "" }, note),
  );
  byId("predictions").replaceChildren(
    element("ul", { className: "notes", ariaLive: "polite" }, ...notes),
    element(
      "button",
      { id: "save-predictions", className: "button primary", onclick: save },
      "Download predictions",
    ),
  );
}

function withdraw(changed) {
  if (!lastFile || !changed.some((name) => fields.includes(name))) return;
  const again = { className: "link", onclick: () => predict(lastFile) };
  const offer = element("button", again, `The model has changed: predict ${lastFile.name} again`);
  byId("predictions").replaceChildren(offer);
}

export function startPredictions() {
  acceptFiles("predict-upload", byId("predict-upload"), predict);
  onChange(withdraw);
}
