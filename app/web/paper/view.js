// The steering quote on the paper's own inputs, with its schedules and a sweep of any one input.

import { Activity } from "../common/activity.js";
import { at, list, onSubmit, say } from "../common/elements.js";
import { decimalsFor } from "../common/format.js";
import { copy, curl } from "../common/sharing.js";
import { drawSchedules, drawSweep } from "./charts.js";
import * as form from "./form.js";

const activity = new Activity(at("paper-activity"));
const describe = ({ field, message, remedy }) => `${field}: ${message} ${remedy}`;

// Resolves to the result. If there is none, says why by the fields or else in `problem`.
async function attempt(ask, subject, route, request, problem) {
  form.clearErrors();
  say(problem, "");
  if (!at("paper").hidden) history.replaceState(null, "", form.fragment());
  const { result, refusal } = await ask(subject, route, request);
  if (refusal) say(problem, refusal.errors.length ? form.showErrors(refusal.errors).map(describe).join(" ") : refusal.message);
  return result;
}

function show(quote) {
  const { bid, ask, spread, passive_price: passive, error_estimate: error } = quote;
  const fixed = (number) => number.toFixed(decimalsFor(error, ask));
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
  for (const [name, text] of Object.entries(texts)) at(`paper-${name}`).textContent = text;
  at("below").style.flex = spread ? (passive - bid) / spread : 0;
  at("above").style.flex = spread ? (ask - passive) / spread : 0;
  list(at("paper-warnings"), quote.warnings.map(({ message }) => message));
  at("paper-result").hidden = false;
  at("paper-result").classList.remove("stale");
  drawSchedules(quote);
}

async function quote(ask) {
  at("paper-result").classList.add("stale");
  const result = await attempt(ask, "Quote", "hjb-quote", form.request(), at("paper-problem"));
  if (!result) return "Not priced.";
  show(result);
  return "";
}

async function sweep(ask) {
  const { simulate, ...request } = form.request();
  const [field, start, stop, count] = ["field", "start", "stop", "count"].map((name) => form.value(`sweep.${name}`));
  const body = { route: "hjb-quote", request: { ...request, schedule_points: 2 }, vary: [{ field, start, stop, count }] };
  const label = form.control("sweep.field").selectedOptions[0]?.text;
  at("sweep").classList.add("stale");
  const result = await attempt(ask, "Sweep", "sweep", body, at("sweep-problem"));
  if (!result) return "Not priced.";
  const failed = result.results.filter((each) => each.error);
  const warned = result.results.filter((each) => each.result?.warnings.some(({ code }) => code === "tolerance_not_met"));
  const notes = [
    failed.length && `${failed.length} of ${result.results.length} points were not priced. ${failed[0].error.detail}`,
    warned.length && `${warned.length} points missed the tolerance.`,
  ];
  say(at("sweep-problem"), notes.filter(Boolean).join(" "));
  at("sweep").classList.remove("stale");
  drawSweep(label, result);
  return "";
}

function markStale() {
  for (const id of ["paper-result", "sweep"]) at(id).classList.add("stale");
}

export const fragment = form.fragment;
export const retry = () => activity.run(async (ask) => (await quote(ask)) || sweep(ask));

export function open(parameters) {
  const unknown = form.restore(parameters);
  markStale();
  if (!unknown.length) return retry();
  activity.stop("Not priced.");
  say(at("paper-problem"), `This link has terms that the page does not know: ${unknown.join(", ")}. A quote would leave them out.`);
}

form.build();
onSubmit(at("paper-inputs"), () => activity.run(quote));
onSubmit(at("sweep-inputs"), () => activity.run(sweep));
at("paper-fields").addEventListener("input", () => {
  markStale();
  activity.stop("The inputs have changed. Quote again.");
});
form.control("sweep.field").addEventListener("change", ({ target }) => {
  const now = Number(form.value(target.value));
  const whole = target.value.endsWith("count");
  const ends = whole ? [2, 18] : now ? [0.5 * now, 1.5 * now] : [0, 0.1];
  [form.control("sweep.start").value, form.control("sweep.stop").value] = ends.map((end) => Number(end.toPrecision(6)));
});
at("paper-curl").addEventListener("click", () => copy(curl("hjb-quote", form.request()), at("paper-copied"), activity.status));
at("paper-link").addEventListener("click", () => copy(new URL(fragment(), location).href, at("paper-copied"), activity.status));
