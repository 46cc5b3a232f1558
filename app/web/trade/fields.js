// The trade's inputs. Each has a `name`, which links use, a `label`, and the `path` in the request
// by which the service's errors find it. It is then one of:
//   `choices`  each a value and its label, the first being the default;
//   `read`     a reader of one typed value;
//   `paste`    a reader of a table, with `preview` to show what it read.
// A field whose `when` is false is hidden, and is no part of the trade.

import { readCurve, readDays, readFixings } from "../reading/prices.js";
import * as typed from "../reading/typed.js";
import { readQuotes } from "../reading/volatilities.js";
import { explainTolerance, explainValuation } from "./explanations.js";
import * as previews from "./previews.js";

const hasWindow = ({ frequency }) => !["listed", "continuous"].includes(frequency);
const hasFixings = ({ frequency }) => frequency !== "continuous";
const hasCurve = ({ curve_kind: kind }) => kind !== "spot";
const hasFutures = ({ curve_kind: kind }) => kind.startsWith("futures");
const depth = (name, label, read, placeholder) => ({ name, label, path: `depth.${name}`, read, placeholder });

const TRADE = [
  { name: "type", label: "Type", path: "option.type", choices: { call: "Call", put: "Put" } },
  { name: "average", label: "Average", path: "option.average", choices: { arithmetic: "Arithmetic", geometric: "Geometric" } },
  { name: "strike", label: "Strike", path: "option.strike", read: typed.number, required: true },
  { name: "quantity", label: "Size, in units (not lots)", path: "option.quantity", read: typed.amount, required: true },
  { name: "valuation_date", label: "Valuation date", path: "option.valuation_date", read: typed.date, required: true, explain: explainValuation },
  {
    name: "frequency", label: "Fixings", path: "option.fixing_window.frequency",
    choices: {
      daily: "Business days", "every-day": "All seven days", weekly: "Weekly", monthly: "Monthly",
      quarterly: "Quarterly", listed: "On listed dates", continuous: "Continuous",
    },
  },
  {
    name: "start", label: "Averaging from", path: "option.fixing_window.start", also: ["option.averaging_start_date"],
    read: typed.date, required: true, when: ({ frequency }) => frequency !== "listed",
  },
  {
    name: "end", label: "Averaging to", path: "option.fixing_window.end", also: ["option.fixing_window", "option.expiry_date"],
    read: typed.date, required: true, when: ({ frequency }) => frequency !== "listed",
  },
  {
    name: "calendar", label: "Calendar", path: "option.fixing_window.calendar", read: typed.words, when: hasWindow, placeholder: "Weekends only",
    suggestions: "NYMEX COMEX CBOT IFEU IFUS LME LBMA BALTIC ENDEX SHFE INE DCE SGX TARGET USNY GBLO USNY+GBLO".split(" "),
  },
  { name: "expiry_date", label: "Expiry", path: "option.expiry_date", read: typed.date, when: hasFixings, placeholder: "End of averaging" },
  {
    name: "fixing_dates", label: "Fixing dates, past ones too", path: "option.fixing_dates", paste: readDays, preview: previews.days,
    required: true, when: ({ frequency }) => frequency === "listed",
  },
  {
    name: "fixing_history", label: "Past fixings: date and price", path: "option.fixing_history", paste: readFixings,
    preview: previews.fixings, when: hasFixings,
  },
];

const FURTHER_TERMS = [
  { name: "accrued", label: "Average so far", path: "option.accrued", read: typed.number, placeholder: "In place of fixings" },
  { name: "payment_date", label: "Payment date", path: "option.payment_date", read: typed.date, placeholder: "At expiry" },
  { name: "fixing_time_of_day", label: "Fixing time of day", path: "option.fixing_time_of_day", read: typed.words, when: hasFixings, placeholder: "Whole days" },
  {
    name: "day_count", label: "Day count", path: "option.day_count",
    choices: Object.fromEntries(["ACT/365F", "ACT/360", "ACT/ACT", "30/360", "30E/360", "BUS/252"].map((each) => [each, each])),
  },
  {
    name: "roll", label: "On a closed day", path: "option.fixing_window.roll", when: ({ frequency }) => frequency.endsWith("ly") && frequency !== "daily",
    choices: { "modified-following": "Modified following", following: "Following", preceding: "Preceding" },
  },
  { name: "holidays", label: "Further days with no fixing", path: "option.fixing_window.holidays", paste: readDays, preview: previews.days, when: hasWindow },
];

const MARKET = [
  {
    name: "curve_kind", label: "Each fixing is", path: "market.forward_curve.interpolation", wide: true,
    choices: {
      futures: "The front future, to its last trading day",
      "futures-early": "The front future, rolled on its last day (Brent)",
      forwards: "The spot, with a forward curve",
      spot: "The spot, with a yield",
    },
  },
  { name: "spot", label: "Spot", path: "market.spot", read: typed.number, required: true, when: (choices) => !hasFutures(choices) },
  {
    name: "dividend_yield", label: "Yield, or foreign rate", path: "market.dividend_yield", read: typed.percentage, placeholder: "0%",
    when: (choices) => !hasCurve(choices),
  },
  { name: "curve", label: "Curve: date and price", path: "market.forward_curve", paste: readCurve, preview: previews.curve, required: true, when: hasCurve },
  {
    name: "volatilities", label: "Volatilities: one, by expiry, or a smile", path: "market.implied_volatility", also: ["market.volatility"],
    paste: readQuotes, preview: previews.volatilities, placeholder: "Empty: the curve's own column of volatilities",
  },
  { name: "rate", label: "Rate, continuous", path: "market.rate", read: typed.percentage, required: true },
  {
    name: "correlation_decay", label: "Correlation decay", path: "market.forward_curve.correlation_decay", read: typed.number,
    when: hasFutures, placeholder: "0 a year",
  },
];

const HEDGING = [
  { ...depth("daily_volume", "Daily volume, in units", typed.amount), also: ["depth"], required: true },
  { ...depth("bid_ask_spread", "Bid-ask spread", typed.number), required: true },
  { name: "risk_tolerance", label: "Risk tolerance, in money", path: "dealer.risk_aversion", read: typed.amount, required: true, explain: explainTolerance, wide: true },
  {
    name: "delta_exchange", label: "First hedge", path: "dealer.delta_exchange", wide: true,
    choices: { no: "Live: traded in the market", yes: "Delta exchanged with the client" },
  },
];

// An empty one is left to the service. The placeholders repeat its defaults.
const ASSUMPTIONS = [
  depth("participation", "Participation limit", typed.percentage, "10% of the volume"),
  depth("peak_impact", "Peak impact, daily vols", typed.number, "0.84"),
  depth("reference_size", "Reference size, days", typed.number, "1"),
  depth("half_life_days", "Impact's half-life, days", typed.number, "10"),
  depth("slippage", "Slippage, daily vols", typed.number, "0.142"),
  depth("slippage_exponent", "Slippage exponent", typed.number, "0.6"),
  depth("days_a_year", "Trading days a year", typed.number, "252"),
  { name: "tolerance", label: "Price accuracy", path: "tolerance", read: typed.number, placeholder: "Automatic" },
];

export const GROUPS = [
  { title: "Trade", fields: TRADE },
  { title: "Further terms", fields: FURTHER_TERMS, folded: true },
  { title: "Market", fields: MARKET },
  { title: "Hedging", fields: HEDGING },
  { title: "Assumptions about costs", fields: ASSUMPTIONS, folded: true },
];
export const FIELDS = GROUPS.flatMap((group) => group.fields);
