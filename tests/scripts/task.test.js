import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";

import { defaults, nextRequest, requests, until } from "./page.js";

const { Task } = await import("../../assets/js/task.js");
const { change } = await import("../../assets/js/view.js");

const region = document.querySelector("[data-task]");
let task;

beforeEach(() => {
  task?.drop();
  requests.length = 0;
  change({ ...defaults });
  task = new Task("fit", () => {}, { remember: true });
  task.want();
});

async function finish(result) {
  (await nextRequest()).answer(result);
  await until(() => task.state !== "working");
}

test("it polls until done, and shows a partial result at full strength meanwhile", async () => {
  (await nextRequest()).answer({ progress: 0.5, label: "Estimating σ" }, 202);
  await until(() => region.textContent.includes("Estimating σ"));
  assert.equal(region.hasAttribute("data-partial"), false);
  (await nextRequest()).answer({ progress: 0.7, label: "Fitting", partial: { n: 1 } }, 202);
  await until(() => region.hasAttribute("data-partial"));
  assert.deepEqual([task.result, task.state], [{ n: 1 }, "working"]);
  await finish({ n: 2 });
  assert.deepEqual([task.result, task.state], [{ n: 2 }, "ready"]);
});

test("an answer for an earlier view is never shown", async () => {
  const stale = await nextRequest();
  change({ dataset: "diabetes" });
  task.want();
  const fresh = await nextRequest();
  assert.equal(fresh.link, "dataset=diabetes&v=2");
  stale.answer({ of: "prostate" });
  fresh.answer({ of: "diabetes" });
  await until(() => task.result);
  assert.deepEqual(task.result, { of: "diabetes" });
});

test("it asks again only for its own fields, and not for what it remembers", async () => {
  await finish({ of: "prostate" });
  change({ sigma: "2" });
  task.want();
  assert.equal(requests.length, 0);
  change({ dataset: "diabetes" });
  task.want();
  await finish({ of: "diabetes" });
  change({ dataset: "prostate" });
  task.want();
  assert.deepEqual([task.result, requests], [{ of: "prostate" }, []]);
});

test("Cancel tells the server, and the work can start again", async () => {
  await nextRequest();
  await until(() => region.textContent.includes("Cancel"));
  region.querySelector("button").click();
  assert.equal((await nextRequest()).route, "cancel/fit");
  await until(() => region.textContent.includes("Start again"));
  region.querySelector("button").click();
  await finish({ n: 1 });
  assert.deepEqual(task.result, { n: 1 });
});

test("an error is shown as text, and only a lost connection offers another try", async () => {
  await finish({ error: "<b>No</b> such column." });
  await until(() => region.dataset.state === "failed");
  assert.equal(region.querySelector("[role=alert]").textContent, "<b>No</b> such column.");
  assert.equal(region.querySelector("button").hidden, true);
  change({ dataset: "diabetes" });
  task.want();
  (await nextRequest()).fail(new TypeError());
  await until(() => region.textContent.includes("Try again"));
});
