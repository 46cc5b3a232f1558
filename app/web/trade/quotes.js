// The two quotes: the dealer's, to trade on, and the steering one, to watch.

import { make } from "../common/elements.js";
import { counted, date, decimalsFor, exact, fixed, rounded } from "../common/format.js";
import { inWords } from "./form.js";

// A strike or a fixing this many times the market's level is more likely a slip of units.
const FAR = { strike: 5, fixing: 2 };
const WIDEST_SPREAD = 0.01; // Of the price. One over this may be in cents or ticks.

function figure(kind, label, id, value, ...remarks) {
  const lines = remarks.filter(Boolean).map((remark) => make("dd", { class: "gap" }, remark));
  return make("div", { class: kind }, make("dt", {}, label), make("dd", { id }, value), ...lines);
}

const warningList = (texts) => texts.length > 0 && make("ul", { class: "warnings" }, ...texts.map((text) => make("li", {}, text)));
export const warningsOf = (answer) => answer?.warnings.map(({ message }) => inWords(message)) ?? [];

export function priceWriter({ error_estimate: error, ask, frictionless_price: frictionless }) {
  // Down to the error's own first digit, as it is shown too. One fewer would hide a narrow spread.
  const largest = ask ?? frictionless;
  const decimals = largest > error ? Math.max(decimalsFor(error / 9.99, largest), 2) : 4;
  return (price) => (price == null ? "None" : fixed(price, decimals));
}

// Rounds a sum of money to the place that its error leaves meaningful.
function moneyWriter(error) {
  const unit = 10 ** Math.max(Math.floor(Math.log10(error)), -2);
  return (sum) => fixed(Math.round(sum / unit) * unit, unit < 1 ? 2 : 0);
}

export function describe({ option }) {
  const size = `${exact(option.quantity)} ${option.average} ${option.type}${option.quantity === 1 ? "" : "s"}`;
  return `${size}, strike ${exact(option.strike)}, to ${date(option.expiry_date)}. Valued ${date(option.valuation_date)}.`;
}

// Slips that the service would price without a word.
export function doubtsAbout({ strike, spot, curve, fixing_history: history, accrued, bid_ask_spread: spread }) {
  const level = spot ?? curve.entries[0].values[0];
  const isFar = (price, times) => price > 0 && Math.max(price / level, level / price) > times;
  const far = (entries, times) => entries?.find(({ values }) => isFar(values[0], times))?.values[0];
  const suspects = [
    ["The strike", isFar(strike, FAR.strike) && strike],
    ["A price of the curve", far(curve?.entries, FAR.strike)],
    ["A past fixing", far(history?.entries, FAR.fixing)],
    ["The average so far", isFar(accrued, FAR.fixing) && accrued],
  ];
  const doubts = suspects.filter(([, price]) => price).map(([name, price]) => `${name}, ${exact(price)}, is far from the market's ${exact(level)}.`);
  if (spread > WIDEST_SPREAD * level) doubts.push(`The bid-ask spread is ${rounded((100 * spread) / level, 2)} % of the price.`);
  return doubts.map((doubt) => `${doubt} Check its unit and its decimal mark.`);
}

function smileInWords({ effective_strike: strike, volatilities, fit_error: gap }) {
  const [lowest, highest] = [Math.min(...volatilities), Math.max(...volatilities)].map((each) => `${fixed(100 * each, 1)} %`);
  const reading = `The fixings to come must average ${rounded(strike, 5)}, where the smile gives ${lowest === highest ? lowest : `${lowest} to ${highest}`}.`;
  return gap == null ? reading : `${reading} The surface fitted to it is within ${rounded(gap, 2)} of every quote's price.`;
}

export function dealerQuote(quote, quantity, doubts, smile) {
  const { bid, ask, spread, frictionless_price: frictionless, error_estimate: error } = quote;
  const [price, money] = [priceWriter(quote), moneyWriter(error * quantity)];
  const inAll = (each) => each != null && `${money(each * quantity)} in all`;
  const width = spread == null ? "" : `The spread is ${price(spread)}${frictionless > error ? `, or ${rounded(100 * spread / frictionless, 2)} % of the frictionless price` : ""}. `;
  return [
    make(
      "dl",
      {},
      figure("bid", "Bid: you buy", "bid", price(bid), inAll(bid)),
      figure("plain", "Frictionless", "frictionless", price(frictionless), inAll(frictionless)),
      figure("ask", "Ask: you sell", "ask", price(ask), inAll(ask)),
    ),
    make("p", { class: "note" }, `${width}Numerical error: within ${rounded(error, 2)}. Default costs are only an order of magnitude.`),
    smile && make("p", { id: "smile", class: "note" }, smileInWords(smile)),
    warningList([...doubts, ...warningsOf(quote)]),
  ];
}

// The service calls these sides a bid and an ask too. Here those words are the dealer's.
const STEERING_WORDS = { seller: "writer", buyer: "holder", bid: "lower figure", ask: "higher figure" };
const renamed = (text) => text.replace(/(?<=[Tt]he )(seller|buyer|bid|ask)\b/g, (word) => STEERING_WORDS[word]);

export function steeringQuote(quote, quantity, said) {
  const { bid, ask, passive_price: passive, error_estimate: error } = quote;
  const [price, money] = [priceWriter(quote), moneyWriter(error * quantity)];
  return [
    make(
      "dl",
      { class: "lesser" },
      figure("plain", "A writer steers down", "steered-down", price(bid), `${money((passive - bid) * quantity)} less in all`),
      figure("plain", "A holder steers up", "steered-up", price(ask), `${money((ask - passive) * quantity)} more in all`),
    ),
    make("p", { class: "note" }, `The option's worth if that side manipulates the fixings, against ${price(passive)} if neither does. Error: within ${rounded(error, 2)}.`),
    warningList(warningsOf(quote).filter((text) => !said.includes(text)).map(renamed)),
  ];
}

export function briefly(quote, doubts, isExample) {
  const [price, count] = [priceWriter(quote), doubts.length + quote.warnings.length];
  return `${isExample ? "Example" : "Bid / ask"}: ${price(quote.bid)} / ${price(quote.ask)}${count ? `, ${counted(count, "warning")}` : ""}`;
}
