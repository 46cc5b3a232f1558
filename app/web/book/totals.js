// A priced book's totals, and its delta by contract.

import { make, table } from "../common/elements.js";
import { date, fixed, rounded } from "../common/format.js";

const HEADINGS = ["Total", "Currency", "Trades", "Value", "Delta", "Gamma", "Vega, 1 point", "Theta, 1 day", "Rho, 1 point"];

const row = (name, { currency, trades, value, delta, gamma, vega, theta, rho }) => [
  name, currency ?? "", fixed(trades, 0), fixed(value, 2), ...[delta, gamma, vega / 100, theta / 365, rho / 100].map((each) => rounded(each)),
];

export function totalsOf({ book, by_underlying: underlyings, by_currency: currencies, delta_by_contract: contracts }) {
  const rows = [
    row("Book", book),
    ...(underlyings.length > 1 || underlyings[0]?.underlying ? underlyings : []).map((total) => row(total.underlying ?? "No underlying named", total)),
    ...(currencies.length > 1 ? currencies : []).map((total) => row(`All in ${total.currency ?? "no named currency"}`, total)),
  ];
  const deltas = contracts.map((each) => [each.contract, each.underlying ?? "", each.date ? date(each.date) : "", rounded(each.delta)]);
  return [
    make("h2", {}, "Totals"),
    make("p", { class: "note" }, "At passive prices, with shorts negative. Delta is in units of the underlying."),
    (underlyings.length > 1 || currencies.length > 1) && make("p", { class: "warning" }, "The book's own total adds different underlyings or currencies as they stand."),
    table("Totals", HEADINGS, rows),
    contracts.some((each) => each.date) && make("div", { class: "narrow" }, make("h3", {}, "Delta by contract"), table("Delta by contract", ["Contract", "Underlying", "Date", "Delta"], deltas)),
  ].filter(Boolean);
}
