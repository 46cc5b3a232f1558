// The service's requests for a trade that the form has read.

import { DAY } from "../common/days.js";

// An empty field is left out, so that the service's default applies.
const given = (block) => Object.fromEntries(Object.entries(block).filter(([, value]) => value !== undefined));
const days = (table) => table?.entries.map(({ day }) => day);
const column = (table, n) => table.entries.map(({ values }) => values[n]);

function fixings(trade) {
  const { frequency, start, end, calendar, roll } = trade;
  if (frequency === "listed") return { fixing_dates: days(trade.fixing_dates), expiry_date: trade.expiry_date ?? days(trade.fixing_dates).at(-1) };
  if (frequency === "continuous") return { averaging_start_date: start, expiry_date: end };
  return { fixing_window: given({ start, end, frequency, calendar, roll, holidays: days(trade.holidays) }), expiry_date: trade.expiry_date ?? end };
}

function option(trade) {
  const { type, average, strike, quantity, valuation_date, payment_date, fixing_time_of_day, day_count } = trade;
  const history = trade.fixing_history?.entries.map(({ day, values }) => [day, values[0]]);
  return given({
    type, average, strike, quantity, valuation_date, ...fixings(trade), payment_date, fixing_time_of_day, day_count,
    fixing_history: history && Object.fromEntries(history),
    accrued: trade.accrued === undefined ? undefined : { average: trade.accrued },
  });
}

function volatility({ volatilities: quotes, curve }) {
  if (!quotes) return { implied_volatility: { dates: days(curve), values: column(curve, 1) } };
  if (quotes.flat !== undefined) return { volatility: quotes.flat };
  if (!quotes.axis) return { implied_volatility: { dates: days(quotes), values: column(quotes, 0) } };
  return { implied_volatility: { dates: days(quotes), [quotes.axis.name]: quotes.axis.places, values: quotes.entries.map(({ values }) => values) } };
}

function market(trade) {
  const { spot, rate, dividend_yield, curve, curve_kind: kind, correlation_decay } = trade;
  const forward_curve = curve && given({
    dates: days(curve),
    prices: column(curve, 0),
    interpolation: kind === "forwards" ? "log-linear" : "step",
    roll: kind === "futures-early" ? "on-expiry" : undefined,
    correlation_decay,
  });
  return given({ spot, rate, dividend_yield, forward_curve, ...volatility(trade) });
}

// One for each day, where that makes neither too few nor too many.
function schedulePoints({ valuation_date: start, expiry_date: end }) {
  const count = (Date.parse(end.slice(0, 10)) - Date.parse(start.slice(0, 10))) / DAY;
  return 1 + (count < 1 ? 12 : Math.min(count * Math.ceil(8 / count), 400));
}

export function requestsFor(trade) {
  const { daily_volume, bid_ask_spread, participation, peak_impact, reference_size, half_life_days, slippage, slippage_exponent, days_a_year } = trade;
  const contract = { option: option(trade), market: market(trade) };
  const depth = given({ daily_volume, bid_ask_spread, participation, peak_impact, reference_size, half_life_days, slippage, slippage_exponent, days_a_year });
  const steering = given({ ...contract, depth, tolerance: trade.tolerance });
  const dealer = { ...steering, dealer: { risk_aversion: 1 / trade.risk_tolerance, delta_exchange: trade.delta_exchange === "yes" } };
  return {
    frictionless: { ...contract, greeks: true },
    dealer: { ...dealer, greeks: true, schedule_points: schedulePoints(contract.option) },
    steering: { ...steering, schedule_points: 2 },
    sizes: (values) => ({ route: "dealer-quote", request: { ...dealer, schedule_points: 2 }, vary: [{ field: "option.quantity", values }] }),
  };
}
