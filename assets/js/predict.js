// The Predict tab's form for one case, and its predictions for a file of new rows.

import { boot, byId, notify, saveBlob } from "./boot.js";
import { showCalculator } from "./calculator.js";
import { acceptFiles, send } from "./files.js";
import { applyProps, onResult, resultOf } from "./panels.js";
import { draw } from "./plots.js";
import { link, onChange, view } from "./view.js";

const { fields } = boot.tasks.case;
const typed = new Map();
let lastFile = null;
let showError = null;

async function predict(file) {
  const { lam, coefficients } = resultOf("case") ?? {};
  if (!coefficients) return notify("The model is not ready. Open the file again when it is shown.");
  lastFile = file;
  const asked = link(fields);
  byId("predictions").hidden = byId("predict-again").hidden = true;
  const answer = await send("predict", file, {
    fields: { link: link(fields, { ...view, lam: String(lam), coefficients }) },
  });
  if (!answer || asked !== link(fields)) return;
  applyProps(answer);
  byId("predictions").hidden = false;
  Object.entries(answer.figures).forEach(([id, figure]) => draw(id, figure));
  // The byte-order mark tells Excel that the file is UTF-8.
  byId("save-predictions").onclick = () =>
    saveBlob(new Blob(["\ufeff", answer.csv], { type: "text/csv" }), answer.filename);
}

function withdraw(changed) {
  if (changed.includes("dataset")) typed.clear();
  if (changed.includes("horizon")) typed.delete(resultOf("case")?.equation.survival?.name);
  if (!lastFile || !changed.some((name) => fields.includes(name))) return;
  byId("predictions").hidden = true;
  const textContent = `The model has changed: predict ${lastFile.name} again`;
  Object.assign(byId("predict-again"), { hidden: false, textContent });
}

export function startPredictions() {
  acceptFiles("predict-upload", byId("predict-upload"), predict);
  byId("predict-again").onclick = () => predict(lastFile);
  onResult(
    "case",
    ({ equation }) => (showError = showCalculator(byId("case-form"), equation, typed)),
  );
  // Validation ends later, and its error then takes the place of the fitted rows'.
  onResult("performance", ({ typicalError }) => typicalError && showError?.(typicalError));
  onChange(withdraw);
}
