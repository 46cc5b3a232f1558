// The Greeks: frictionless ones with their split by contract and expiry, and those of the bid and ask.

import { make, table } from "../common/elements.js";
import { date, rounded } from "../common/format.js";

// Each Greek's label, and what the service's figure is divided by to be in the label's unit.
const inUnits = (dayCount) => ({
  delta: ["Delta", 1],
  gamma: ["Gamma", 1],
  vega: ["Vega, 1 point", 100],
  theta: ["Theta, 1 day", Number(/\/(\d+)/.exec(dayCount)?.[1] ?? 365)],
  rho: ["Rho, 1 point", 100],
});

function buckets({ forward_deltas: deltas, vegas }, { curve, volatilities, quantity }) {
  const rows = (entries, values, divisor) =>
    (values ?? []).map((value, n) => [entries[n].name ?? date(entries[n].day), rounded((value * quantity) / divisor), rounded(value / divisor)]);
  return [
    deltas && table("Delta by contract", ["Delta by contract", "In all", "One option"], rows(curve.entries, deltas, 1)),
    vegas && table("Vega by expiry", ["Vega by expiry", "In all", "One option"], rows((volatilities ?? curve).entries, vegas, 100)),
  ];
}

export function greeksOf({ greeks }, dealer, trade) {
  const sides = [["Bid", dealer?.bid_greeks], ["Ask", dealer?.ask_greeks]].filter(([, own]) => own);
  const rows = Object.entries(inUnits(trade.day_count)).map(([name, [label, divisor]]) => [
    label,
    rounded((greeks[name] * trade.quantity) / divisor),
    rounded(greeks[name] / divisor),
    ...sides.map(([, own]) => (own[name] == null ? "" : rounded(own[name] / divisor))),
  ]);
  return [
    table("Greeks", ["", "In all", "One option", ...sides.map(([label]) => label)], rows),
    make("p", { class: "note" }, `For a holder, and frictionless but for the bid's and ask's.${trade.curve ? " Delta moves the whole curve in proportion." : ""}`),
    make("div", { class: "pair" }, ...buckets(greeks, trade).filter(Boolean)),
  ];
}
