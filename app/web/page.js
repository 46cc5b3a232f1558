import { drawSchedules, drawSweep } from "./charts.js";
import * as form from "./form.js";
import { Refusal, call } from "./service.js";

const at = (id) => document.getElementById(id);
const describe = ({ field, message, remedy }) => `${field}: ${message} ${remedy}`;
let running = new AbortController();

function say(id, text) {
  at(id).textContent = text;
  at(id).hidden = !text;
}

function setBusy(busy, status) {
  at("progress").hidden = at("cancel").hidden = !busy;
  at("status").textContent = status;
}

// Runs one call in place of any other. Resolves to its result, or to null.
async function run(route, request, problemId) {
  running.abort();
  const { signal } = (running = new AbortController());
  const progress = (job) => {
    setBusy(true, job.status === "queued" ? "Queued…" : "Solving…");
    at("progress").value = job.progress;
  };
  form.clearErrors();
  say(problemId, "");
  at("progress").removeAttribute("value");
  setBusy(true, "Solving…");
  history.replaceState(null, "", form.fragment());
  try {
    const result = await call(route, request, { key: at("key").value.trim(), signal, progress });
    if (!signal.aborted) setBusy(false, result ? "" : "Cancelled.");
    return result;
  } catch (error) {
    if (signal.aborted) return null;
    setBusy(false, "Not priced.");
    if (!(error instanceof Refusal)) say(problemId, "The service cannot be reached.");
    else if (error.problem.status === 401) {
      at("key-row").hidden = false;
      at("key").focus();
      say(problemId, "This service needs an API key. Enter it under the inputs.");
    } else if (!error.problem.errors?.length) say(problemId, error.message);
    else say(problemId, form.showErrors(error.problem.errors).map(describe).join(" "));
    return null;
  }
}

function show(quote) {
  const { bid, ask, spread, passive_price: passive, error_estimate: error } = quote;
  // As many decimals as the error leaves meaningful, up to six digits.
  const least = Math.max(error, 1e-6 * ask, 1e-12);
  const fixed = (number) => number.toFixed(Math.max(Math.floor(-Math.log10(least)), 0));
  const texts = {
    bid: fixed(bid),
    ask: fixed(ask),
    passive: fixed(passive),
    spread: fixed(spread),
    "bid-gap": `${fixed(passive - bid)} below passive`,
    "ask-gap": `${fixed(ask - passive)} above passive`,
    "spread-gap": passive > error ? `${(spread / passive).toPrecision(3)} × passive` : "",
    error: `all within ${error.toExponential(0)}`,
  };
  for (const [id, text] of Object.entries(texts)) at(id).textContent = text;
  at("below").style.flex = spread ? (passive - bid) / spread : 0;
  at("above").style.flex = spread ? (ask - passive) / spread : 0;
  at("warnings").replaceChildren(
    ...quote.warnings.map(({ message }) => Object.assign(document.createElement("li"), { textContent: message })),
  );
  at("result").hidden = false;
  at("result").classList.remove("stale");
  drawSchedules(quote);
}

const inputs = () => JSON.stringify(form.request());

async function quote() {
  const asked = inputs();
  at("result").classList.add("stale");
  const result = await run("hjb-quote", form.request(), "problem");
  if (result) show(result);
  if (asked !== inputs()) at("result").classList.add("stale");
  return result;
}

async function sweep() {
  const { simulate, ...request } = form.request();
  const [field, start, stop, count] = ["field", "start", "stop", "count"].map((name) => form.value(`sweep.${name}`));
  const body = { route: "hjb-quote", request: { ...request, schedule_points: 2 }, vary: [{ field, start, stop, count }] };
  const label = form.control("sweep.field").selectedOptions[0]?.text;
  at("sweep").classList.add("stale");
  const result = await run("sweep", body, "sweep-problem");
  if (!result) return;
  const failed = result.results.filter((each) => each.error);
  const warned = result.results.filter((each) => each.result?.warnings.some(({ code }) => code === "tolerance_not_met"));
  const notes = [
    failed.length && `${failed.length} of ${result.results.length} points were not priced. ${failed[0].error.detail}`,
    warned.length && `${warned.length} points missed the tolerance.`,
  ];
  say("sweep-problem", notes.filter(Boolean).join(" "));
  at("sweep").classList.remove("stale");
  drawSweep(label, result);
}

// The text is shown too, as a page that is not served over TLS may not use the clipboard.
async function copy(text) {
  Object.assign(at("copied"), { value: text, hidden: false }).select();
  const copied = await navigator.clipboard?.writeText(text).then(() => true, () => false);
  at("status").textContent = copied ? "Copied." : "Copy the selected text.";
}

function curl() {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const key = at("key-row").hidden ? "" : ' -H "X-API-Key: $API_KEY"';
  return `curl ${quoted(new URL("hjb-quote", location).href)} -H 'Content-Type: application/json'${key} -d ${quoted(inputs())}`;
}

async function start() {
  form.restore(location.hash);
  if (await quote()) await sweep();
}

function onSubmit(id, action) {
  at(id).addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}

form.build();
onSubmit("inputs", quote);
onSubmit("sweep-inputs", sweep);
at("blocks").addEventListener("input", () => {
  for (const id of ["result", "sweep"]) at(id).classList.add("stale");
});
form.control("sweep.field").addEventListener("change", ({ target }) => {
  const now = Number(form.value(target.value));
  const whole = target.value.endsWith("count");
  const ends = whole ? [2, 18] : now ? [0.5 * now, 1.5 * now] : [0, 0.1];
  [form.control("sweep.start").value, form.control("sweep.stop").value] = ends.map((end) => Number(end.toPrecision(6)));
});
at("cancel").addEventListener("click", () => {
  running.abort();
  setBusy(false, "Cancelled.");
});
at("curl").addEventListener("click", () => copy(curl()));
at("link").addEventListener("click", () => copy(new URL(form.fragment(), location).href));
addEventListener("hashchange", start);
start();
