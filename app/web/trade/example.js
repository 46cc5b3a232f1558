// The trade that the page opens on: a call on this month's and next month's average of crude
// futures. Its dates follow the clock, and its prices are illustrations.

import { addDays, addMonths, isWeekday } from "../common/days.js";
import { monthName } from "../common/format.js";

const CONTRACTS = [["75.20", "34%"], ["74.60", "33%"], ["74.10", "32%"], ["73.70", "31.5%"]];
const lines = (rows) => rows.map((row) => row.join("\t")).join("\n");

// Three weekdays before the 25th of the month before delivery, much as for WTI.
function lastTradingDay(month) {
  let day = addDays(month, 24);
  for (let left = isWeekday(day) ? 3 : 4; left; left -= isWeekday(day)) day = addDays(day, -1);
  return day;
}

// A price for each of `days` that has passed.
export function history(days, today) {
  const past = days.filter((day) => day < today);
  return lines(past.map((day, n) => [day, (75.2 + 0.9 * Math.sin(0.6 * (n - past.length))).toFixed(2)]));
}

export function example(today) {
  const start = `${today.slice(0, 8)}01`;
  const months = CONTRACTS.map((_, n) => addMonths(start, n));
  const live = months.filter((month) => lastTradingDay(month) >= today).slice(0, 3);
  const name = (delivery) => `${monthName(delivery)}-${delivery.slice(2, 4)}`;
  return {
    strike: "75",
    quantity: "1m",
    valuation_date: today,
    start,
    end: [-1, -2, -3].map((back) => addDays(addMonths(start, 2), back)).find(isWeekday),
    calendar: "NYMEX",
    fixing_history: history(Array.from({ length: 31 }, (_, n) => addDays(start, n)).filter(isWeekday), today),
    curve: lines([["Contract", "Last trade", "Price"], ...live.map((month, n) => [name(addMonths(month, 1)), lastTradingDay(month), CONTRACTS[n][0]])]),
    volatilities: lines([["Expiry", "Implied vol"], ...live.map((month, n) => [addDays(lastTradingDay(month), -5), CONTRACTS[n][1]])]),
    rate: "4%",
    daily_volume: "10m",
    bid_ask_spread: "0.02",
    risk_tolerance: "10m",
  };
}

// Only the service knows the calendar. Seen from before the window, this lists every fixing.
export function calendarRequest({ start, end, calendar }) {
  return {
    option: { strike: 1, valuation_date: addDays(start, -1), expiry_date: end, fixing_window: { start, end, calendar } },
    market: { spot: 1, rate: 0, volatility: 0.2 },
  };
}
