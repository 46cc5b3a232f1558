// A view's work at the service: one piece at a time, with its status, progress and Cancel button.

import { at, button, make } from "./elements.js";
import { Refusal, call } from "./service.js";

export class Activity {
  #running = null;

  constructor(host) {
    this.status = make("span", { class: "status", role: "status" });
    this.progress = make("progress", { max: 1, hidden: true, "aria-label": "Progress" });
    this.cancel = button("Cancel", () => this.stop("Cancelled."), { hidden: true });
    host.append(this.status, this.progress, this.cancel);
  }

  // Cancels whatever is running, at the service too.
  stop(status = "") {
    this.#running?.abort();
    this.#running = null;
    this.progress.hidden = this.cancel.hidden = true;
    this.status.textContent = status;
  }

  // Runs `work` in place of any other. It is given `ask`, which calls the service and resolves to
  // { result } or { refusal }. Once superseded `ask` throws, so a late answer is never shown.
  async run(work) {
    this.stop();
    const { signal } = (this.#running = new AbortController());
    const ask = async (subject, route, request, accept) => {
      const report = (state, share) => signal.aborted || this.#report(`${subject}: ${state}`, share);
      report("Solving…");
      try {
        return { result: await call(route, request, { signal, report }, accept) };
      } catch (error) {
        signal.throwIfAborted();
        if (error.status === 401) throw error;
        return { refusal: error instanceof Refusal ? error : new Refusal({ detail: "The service's answer could not be read." }) };
      }
    };
    try {
      const status = await work(ask);
      if (!signal.aborted) this.stop(status);
    } catch (error) {
      if (signal.aborted) return;
      this.stop(error.status === 401 ? askForKey() : "The page failed to show the answer.");
      if (error.status !== 401) throw error;
    }
  }

  #report(status, share = 0) {
    this.progress.hidden = this.cancel.hidden = false;
    if (this.status.textContent !== status) this.status.textContent = status;
    this.progress.value = share;
  }
}

function askForKey() {
  at("access").hidden = false;
  at("key").focus();
  return at("key").value ? "The service did not accept that API key." : "This service needs an API key. Enter it above.";
}
