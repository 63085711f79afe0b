import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";

import { defaults, nextRequest, until } from "./page.js";

const { address, change, link, onChange, openAddress, settle, view } =
  await import("../../assets/js/view.js");

beforeEach(() => {
  settle([], {});
  change({ ...defaults });
});

test("a link leaves out defaults, but for those always written, and ends in its version", () => {
  change({ response: "a&b=ü" });
  assert.equal(link(), "response=a%26b%3D%C3%BC&rule=stop&v=2");
  assert.equal(link(["alpha"]), "v=2");
});

test("a change resets what it outdates, unless that is set with it", () => {
  change({ response: "y", sigma: "2", rule: "manual", lam: "3" });
  change({ response: "z" });
  assert.deepEqual(view, { ...defaults, response: "z" });
  change({ rule: "min" });
  change({ dataset: "diabetes", sigma: "4" });
  assert.deepEqual(view, { ...defaults, dataset: "diabetes", sigma: "4", rule: "min" });
});

test("listeners hear only of what changed", () => {
  const heard = [];
  onChange((changed) => heard.push(changed));
  change({ sigma: "1", alpha: view.alpha });
  change({ sigma: "1" });
  assert.deepEqual(heard, [["sigma"]]);
});

test("a guess is written into the address, but not into the view or another data set's", () => {
  change({ dataset: "diabetes" });
  settle(["dataset", "response"], { response: "y" });
  assert.match(location.hash, /response=y/);
  assert.equal(view.response, "");
  change({ sigma: "2" });
  assert.match(address(), /response=y&sigma=2/);
  change({ dataset: "gasoline" });
  assert.doesNotMatch(location.hash, /response/);
});

test("a drag leaves one entry in the history", async () => {
  const before = history.length;
  ["0.8", "0.7", "0.6"].forEach((alpha) => change({ alpha }));
  await until(() => location.hash.includes("alpha=0.6"));
  assert.equal(history.length, before + 1);
});

test("a link's answer is ignored if the address has moved on", async () => {
  const opening = openAddress();
  const request = await nextRequest();
  change({ sigma: "5" });
  request.answer({ view: { ...defaults, dataset: "stale" } });
  await opening;
  assert.deepEqual(view, { ...defaults, sigma: "5" });
});
