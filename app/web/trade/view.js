// A real trade: from its form to the dealer's quote, its hedge, its Greeks and the steering risk.

import { Activity } from "../common/activity.js";
import { today } from "../common/days.js";
import { at, bringIntoView, onSubmit, say } from "../common/elements.js";
import { copy, curl } from "../common/sharing.js";
import { calendarRequest, example, history as exampleHistory } from "./example.js";
import { fixingsOf } from "./fixings.js";
import * as form from "./form.js";
import { greeksOf } from "./greeks.js";
import { showHedge } from "./hedge.js";
import * as links from "./links.js";
import * as panels from "./panels.js";
import { briefly, dealerQuote, describe, doubtsAbout, steeringQuote, warningsOf } from "./quotes.js";
import { requestsFor } from "./requests.js";
import { otherSizes, showSizes } from "./sizes.js";

// The example's made-up market data, which must not pass unnoticed into a real quote.
const ILLUSTRATIONS = {
  fixing_history: "past fixings", curve: "curve", volatilities: "volatilities", rate: "rate",
  daily_volume: "volume", bid_ask_spread: "spread", risk_tolerance: "risk tolerance",
};
const activity = new Activity(at("trade-activity"));
let exampleTexts = example(today());
let isUntouched = false; // Whether the form is the example, exactly as it was filled in.
let beganAsExample = false;

export const fragment = () => (isUntouched ? "#view=trade" : links.fragment());

function remindOfExample() {
  const texts = form.texts();
  const kept = Object.keys(ILLUSTRATIONS).filter((name) => texts[name] && texts[name] === exampleTexts[name] && !form.inputs.get(name).element.hidden);
  // In someone's own trade a rate of 4 % is chance, but a whole table is not.
  const isBorrowed = beganAsExample || kept.some((name) => form.inputs.get(name).field.paste);
  const reminder = kept.length && isBorrowed ? `Still as in the example: ${kept.map((name) => ILLUSTRATIONS[name]).join(", ")}.` : "";
  say(at("example"), isUntouched ? "An example on crude futures, with made-up prices. Type or paste your own trade over it." : reminder);
}

async function price(ask, trade) {
  const requests = requestsFor(trade);
  // This one is quick, and finds any fault in the option or the market before a long solve starts.
  const frictionless = await ask("Greeks", trade.average, requests.frictionless);
  if (frictionless.refusal) {
    say(at("problem"), form.showRefusal(frictionless.refusal));
    return "Not priced.";
  }
  const dealing = await ask("Dealer's quote", "dealer-quote", requests.dealer);
  const dealer = dealing.result;
  at("terms").textContent = describe(requests.dealer);
  at("terms").classList.remove("stale");
  // Each warning is said once, under the dealer's quote.
  const doubts = [...doubtsAbout(trade), ...warningsOf(frictionless.result).filter((text) => !warningsOf(dealer).includes(text))];
  panels.fill("greeks", greeksOf(frictionless.result, dealer, trade));
  panels.fill("fixings", fixingsOf(frictionless.result.fixing_schedule, trade.average));
  if (dealer) {
    panels.fill("dealer", dealerQuote(dealer, trade.quantity, doubts, frictionless.result.smile));
    showHedge(panels.open("hedge"), dealer);
    at("brief").textContent = briefly(dealer, doubts, isUntouched);
  } else {
    panels.explain("dealer", [form.showRefusal(dealing.refusal), ...doubts].join("\n"), "error");
    for (const name of ["hedge", "sizes"]) panels.explain(name, "There is no dealer's quote.");
  }

  const steering = await ask("Steering risk", "hjb-quote", requests.steering);
  // A field is not at fault if the dealer's quote could use it.
  if (steering.refusal) panels.explain("steering", form.showRefusal(steering.refusal, { byField: !dealer }), "error");
  else panels.fill("steering", steeringQuote(steering.result, trade.quantity, [...doubts, ...warningsOf(dealer)]));
  if (!dealer) return "The dealer's quote was refused.";

  const sizes = await ask("Other sizes", "sweep", requests.sizes(otherSizes(trade.quantity)));
  if (sizes.refusal) panels.explain("sizes", form.inWords(sizes.refusal.message), "error");
  else showSizes(panels.open("sizes"), sizes.result, dealer, trade.quantity);
  return `Quoted at ${new Date().toTimeString().slice(0, 8)}.`;
}

function invalidate(status) {
  activity.stop(status);
  panels.markStale();
  at("terms").classList.add("stale");
  at("trade-copied").hidden = true;
  say(at("problem"), "");
  remindOfExample();
}

// The trade, or null after pointing out what is wrong with it.
function readTrade() {
  const trade = form.readWhole();
  if (!trade) activity.stop("Not priced. Correct the marked fields.");
  return trade;
}

// The example has a price for every past weekday. Those of holidays would draw a warning.
async function dropExampleHolidays(ask) {
  const { result } = await ask("Calendar", "geometric", calendarRequest(exampleTexts));
  if (!result) return;
  exampleTexts.fixing_history = exampleHistory(result.fixing_schedule.fixings.map(({ date }) => date), exampleTexts.valuation_date);
  form.fill(exampleTexts);
}

export function retry() {
  invalidate();
  if (!at("trade").hidden) history.replaceState(null, "", fragment());
  if (!readTrade()) return;
  return activity.run(async (ask) => {
    if (isUntouched) await dropExampleHolidays(ask);
    return price(ask, form.readWhole());
  });
}

export function open(parameters) {
  beganAsExample = isUntouched = [...parameters.keys()].every((key) => key === "view");
  if (isUntouched) form.fill((exampleTexts = example(today())));
  const fault = isUntouched ? "" : links.restore(parameters);
  if (!fault) return retry();
  invalidate("Not priced.");
  form.readWhole();
  say(at("problem"), fault);
}

function edited(typing) {
  isUntouched = false;
  form.read();
  form.showFaults(typing);
  invalidate("The inputs have changed. Quote again.");
}

form.build(at("trade-fields"));
onSubmit(at("trade-inputs"), async () => {
  const quoting = retry();
  if (quoting) bringIntoView(at("trade-outputs"));
  await quoting;
  // Only if the user has not moved on to something else meanwhile.
  if (!quoting || document.activeElement === at("quote")) form.firstInvalid()?.focus();
});
at("trade-fields").addEventListener("input", ({ target, inputType = "" }) => edited(/^(insertText|insertLineBreak|delete)/.test(inputType) ? target : null));
// A table pasted into the example's takes its place, and is not mixed with it.
at("trade-fields").addEventListener("paste", ({ target }) => {
  if (target.value === exampleTexts[target.name] && target.matches("textarea")) target.select();
});
at("trade-fields").addEventListener("focusout", ({ target }) => form.showFaultOf(target));
at("trade-fields").addEventListener("keydown", ({ key, ctrlKey, metaKey }) => {
  if (key === "Enter" && (ctrlKey || metaKey)) at("trade-inputs").requestSubmit();
});
at("clear").addEventListener("click", () => {
  beganAsExample = false;
  form.fill({ valuation_date: today() });
  edited();
  form.inputs.get("type").control.focus();
});
at("brief").addEventListener("click", () => at("trade-outputs").scrollIntoView());
at("link").addEventListener("click", () => copy(new URL(links.fragment(), location).href, at("trade-copied"), activity.status));
at("curl").addEventListener("click", () => {
  const trade = readTrade();
  if (trade) copy(curl("dealer-quote", requestsFor(trade).dealer), at("trade-copied"), activity.status);
});
