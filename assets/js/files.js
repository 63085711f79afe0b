// Sending a file: the input, the drop zone, progress and refusals.

import { boot, byId, element } from "./boot.js";
import { sendFile } from "./server.js";
import { showStatus } from "./status.js";

/** Send the file, unless it is too large. Resolves to the answer, or to null if it failed. */
export async function send(route, file, { fields = {}, status = route } = {}) {
  const dismiss = { label: "Dismiss", run: () => showStatus(status, "ready") };
  try {
    if (file.size > boot.maxFileBytes) {
      const [size, limit] = [file.size, boot.maxFileBytes].map((bytes) =>
        Math.ceil(bytes / 2 ** 20),
      );
      throw new Error(
        `The file is ${size} MB, over the limit of ${limit} MB. Save only the rows and columns you need.`,
      );
    }
    const progress = (share) => {
      const action = share < 1 ? { label: "Cancel", run: () => sending.abort() } : undefined;
      showStatus(status, "working", {
        message: share < 1 ? "Sending" : "Reading",
        share: share % 1,
        action,
      });
    };
    const sending = sendFile(route, file, fields, progress);
    progress(0);
    const answer = await sending.answer;
    showStatus(status, "ready");
    return answer;
  } catch (error) {
    showStatus(status, "failed", { message: `${file.name}: ${error.message}`, action: dismiss });
    return null;
  }
}

/** Make `id` a place to choose a file, and `zone` a place to drop one. */
export function acceptFiles(id, zone, use) {
  const input = element("input", { type: "file" });
  input.onchange = () => {
    const [file] = input.files;
    input.value = ""; // So that the same file, chosen again, is read again.
    if (file) use(file);
  };
  byId(id).firstChild.append(input);
  for (const kind of ["dragover", "dragleave", "drop"]) {
    zone.addEventListener(kind, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      event.stopPropagation();
      byId(id).toggleAttribute("data-hovering", kind === "dragover");
      if (kind === "drop" && event.dataTransfer.files.length) use(event.dataTransfer.files[0]);
    });
  }
}
