// This browser's uploads: those that it made, and those that it was linked to.

import { boot, byId, element, notify, remembered } from "./boot.js";
import { showControl } from "./controls.js";
import { acceptFiles, send } from "./files.js";
import { post } from "./server.js";
import { change, onChange, view } from "./view.js";

let unsaved = null; // The list, where local storage cannot hold it.
const lent = new Map(); // Python's frames, by data set. They end with it, so none is stored.
const known = () => unsaved ?? remembered.get("uploads") ?? [];

function keep(uploads) {
  unsaved = remembered.set("uploads", uploads) ? null : uploads;
  show();
}

/** Add an upload to the list, unless it is there. Only its maker has the token that deletes it. */
export function remember({ dataset, name, token }) {
  if (dataset.startsWith("frame:")) {
    lent.set(dataset, name);
    show();
  }
  if (!dataset.startsWith("upload:") || known().some((upload) => upload.dataset === dataset))
    return;
  keep([{ dataset, name, token, time: Date.now() }, ...known()]);
}

function forget(upload) {
  if (view.dataset === upload.dataset) change({ dataset: boot.defaults.dataset });
  if (view.join === upload.dataset) change({ join: "" });
  keep(known().filter((other) => other.dataset !== upload.dataset));
}

async function remove(upload) {
  if (!confirm(`Delete ${upload.name} from the server? Links to it will stop working.`)) return;
  try {
    await post("delete", { dataset: upload.dataset, token: upload.token });
    forget(upload);
  } catch (error) {
    notify(error.message);
  }
}

const when = (upload) =>
  new Date(upload.time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

function listItem(upload) {
  const button = (label, onclick) => element("button", { className: "link", onclick }, label);
  return element(
    "li",
    {},
    button(upload.name, () => change({ dataset: upload.dataset })),
    element(
      "span",
      { className: "footnote" },
      `${upload.token ? "uploaded" : "linked"} ${when(upload)}`,
    ),
    upload.token
      ? button("Delete", () => remove(upload))
      : button("Remove from list", () => forget(upload)),
  );
}

function show() {
  const uploads = known();
  const isNamesake = (upload) => uploads.filter((other) => other.name === upload.name).length > 1;
  const label = (upload) => upload.name + (isNamesake(upload) ? ` (${when(upload)})` : "");
  const options = [
    ...[...lent, ...Object.entries(boot.datasets)].map(([value, label]) => ({ value, label })),
    ...uploads.map((upload) => ({ value: upload.dataset, label: label(upload) })),
  ];
  if (!options.some((option) => option.value === view.dataset)) {
    options.push({
      value: view.dataset,
      label: view.dataset.startsWith("upload:") ? "Upload" : "Simulated data",
    });
  }
  showControl("dataset", options);
  const none = element("li", { className: "footnote" }, "None yet.");
  byId("upload-list").replaceChildren(...(uploads.length ? uploads.map(listItem) : [none]));
}

async function upload(file) {
  if (["simulate", "guide"].includes(view.tab)) change({ tab: "paths" });
  const stored = await send("upload", file);
  if (!stored) return;
  notify("");
  remember(stored);
  change({ dataset: stored.dataset });
}

async function join(file) {
  const stored = await send("upload", file, { status: "join" });
  if (!stored) return;
  remember(stored);
  change({ join: stored.dataset });
}

export function startUploads() {
  acceptFiles("join-upload", byId("join-upload"), join);
  acceptFiles("upload", document.body, upload);
  onChange((changed) => changed.includes("dataset") && show());
  addEventListener("storage", show);
  show();
}
