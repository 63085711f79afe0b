// One kind of server work, kept in step with the view.

import { boot, layoutReady, plotlyReady } from "./boot.js";
import { post } from "./server.js";
import { showStatus } from "./status.js";
import { link } from "./view.js";

const POLL_MS = 120;
const TURN_MS = 20;
const REMEMBERED_RESULTS = 100;
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function read(response) {
  const disposition = response.headers.get("Content-Disposition");
  if (!disposition) return response.json();
  return { file: await response.blob(), name: decodeURIComponent(disposition.split("''")[1]) };
}

export class Task {
  /** The result, or part of it, for the view as it is now; never one for an earlier view. */
  result = null;
  state = "ready";
  static #halted = new Set();
  static #named = new Map();
  #key = null;
  #run = 0;
  #asked = false;
  #known = new Map();

  /** `onUpdate` is called when the result or the state changes. */
  constructor(name, onUpdate, { remember = false, status = name } = {}) {
    Object.assign(this, { name, onUpdate, remember, status }, boot.tasks[name]);
    Task.#named.set(name, this);
    addEventListener("pagehide", () => this.state === "working" && this.drop());
  }

  get isCurrent() {
    return link(this.fields) === this.#key;
  }

  /** Get the result for the current view, once it has stayed the same for `delay` ms. */
  want(delay = 0) {
    const key = link(this.fields);
    if (key === this.#key) return;
    this.#abandon(delay > 0 || this.after || this.#known.has(key));
    this.#key = key;
    this.result = this.#known.get(key) ?? null;
    if (this.result) {
      this.#enter("ready");
      this.onUpdate(this);
    } else {
      this.#working(this.label);
      this.#fetch(this.#run, delay);
    }
  }

  /** Stop caring about the result. */
  drop() {
    this.#abandon(true);
    this.#key = this.result = null;
    this.#enter("ready");
  }

  #abandon(tellServer) {
    this.#run += 1;
    if (this.#asked && tellServer) post(`cancel/${this.name}`).catch(() => {});
    this.#asked = false;
  }

  #enter(state, details) {
    if (state === "ready" && this.state === "ready") return;
    this.state = state;
    layoutReady.then(() => showStatus(this.status, state, details));
  }

  #working(message, share) {
    const cancel = () => this.#halt("stopped", `${this.label}: cancelled.`, "Start again");
    const action = { label: "Cancel", run: cancel };
    this.#enter("working", { message, share, action, partial: Boolean(this.result) });
  }

  #restart() {
    Task.#halted.delete(this);
    if (!["failed", "stopped"].includes(this.state)) return;
    this.#key = null;
    this.want();
  }

  #halt(state, message, label) {
    const run = () => Task.#halted.forEach((task) => task.#restart());
    if (label) Task.#halted.add(this);
    this.#abandon(true);
    this.result = null;
    this.#enter(state, { message, action: label && { label, run } });
    this.onUpdate(this);
  }

  async #fetch(run, delay) {
    if (delay) await pause(delay);
    while (this.after && run === this.#run && Task.#named.get(this.after).state === "working")
      await pause(TURN_MS);
    let revision = null;
    while (run === this.#run) {
      this.#asked = true;
      let answer, response;
      try {
        response = await post(`task/${this.name}${revision ? `?has=${revision}` : ""}`, {
          link: this.#key,
        });
        answer = await read(response);
      } catch (error) {
        answer = { error: error.message, retry: "Try again" };
      }
      await Promise.all([layoutReady, plotlyReady]);
      if (run !== this.#run) return;
      if (answer.error || response.status === 200) return this.#finish(answer);
      const isNews = answer.partial && answer.revision !== revision;
      if (isNews) [this.result, revision] = [answer.partial, answer.revision];
      this.#working(answer.label, answer.progress);
      if (isNews) this.onUpdate(this);
      await pause(POLL_MS);
    }
  }

  #finish(answer) {
    this.#asked = false;
    if (answer.error) return this.#halt("failed", answer.error, answer.retry);
    this.result = answer;
    if (this.remember) this.#known.set(this.#key, answer);
    if (this.#known.size > REMEMBERED_RESULTS) this.#known.delete(this.#known.keys().next().value);
    this.#enter("ready");
    this.onUpdate(this);
  }
}
