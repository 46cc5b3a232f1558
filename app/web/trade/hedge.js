// Each side's hedge over time, in units of the underlying, beside the frictionless delta.

import { draw, line } from "../common/charts.js";
import { DAY, dayOf } from "../common/days.js";
import { make, table } from "../common/elements.js";
import { date, fixed, rounded } from "../common/format.js";

// A dealer who is the seller has dealt at the ask.
const SIDES = [
  { name: "seller", label: "If you sell", colour: "ask" },
  { name: "buyer", label: "If you buy", colour: "bid" },
];
const TICK_DAYS = [1 / 24, 1 / 4, 1, 2, 7, 14, 28, 56, 91, 182, 364, 728, 1820, 3640];

// From years to days since 1970. The service's own dates and times are the knots, so that this
// follows any day count.
function calendarOf(schedule) {
  const place = (day, time) => Date.parse(`${day}T${time ?? "00:00"}Z`) / DAY;
  const knots = [
    [0, place(schedule.valuation_date, schedule.valuation_time_of_day)],
    ...schedule.fixings.filter(({ time }) => time > 0).map((fixing) => [fixing.time, place(fixing.date, fixing.time_of_day)]),
    [schedule.maturity, place(schedule.expiry_date, schedule.expiry_time_of_day)],
  ];
  return (years) => {
    const after = knots.findIndex(([time]) => time >= years);
    if (after <= 0) return knots.at(after)[1];
    const [[start, from], [end, to]] = [knots[after - 1], knots[after]];
    return from + ((to - from) * (years - start)) / (end - start);
  };
}

const dateAt = (days) => date(dayOf(new Date(Math.round(days * DAY))));
const units = (number) => rounded(Number(number.toPrecision(3)), 3);
const holding = (position) => `${position < 0 ? "short" : "long"} ${units(Math.abs(position))}`;

function advice({ label, position, rate, frictionless }) {
  const trading = rate[0] ? `${rate[0] < 0 ? "selling" : "buying"} at ${units(Math.abs(rate[0]))} a day` : "with no trade";
  const start = position[0] ? `Take over ${holding(position[0])}, and start ${trading}.` : `Start ${trading}.`;
  return make("li", {}, make("strong", {}, `${label}: `), `${start} The frictionless hedge is ${holding(frictionless[0])}.`);
}

export function showHedge(host, { schedule, lot_size: lot, assumed, fixing_schedule: fixings }) {
  const sides = SIDES.filter(({ name }) => schedule[name]).map((side) => {
    const inUnits = (name, per = 1) => schedule[side.name][name].map((lots) => (lots * lot) / per);
    return { ...side, position: inUnits("position"), frictionless: inUnits("frictionless_position"), rate: inUnits("rate", assumed.depth.days_a_year) };
  });
  if (!sides.length || !(schedule.times.at(-1) > 0)) {
    return host.replaceChildren(make("p", { class: "note" }, sides.length ? "Nothing is left to hedge." : "Neither side has a price, so there is no hedge."));
  }
  const days = schedule.times.map(calendarOf(fixings));
  const [positions, rates] = [make("div", { id: "positions" }), make("div", { id: "rates" })];
  const headings = ["Date", "Frictionless delta", ...sides.flatMap(({ label }) => [`${label}: hold`, "a day"])];
  const rows = days.map((day, n) => [dateAt(day), fixed(schedule.frictionless_delta[n], 4), ...sides.flatMap((side) => [units(side.position[n]), units(side.rate[n])])]);
  host.replaceChildren(
    make("ul", { id: "advice" }, ...sides.map(advice)),
    make(
      "div",
      { class: "charts" },
      make("figure", {}, make("figcaption", {}, "Position, in units. Dashed: the frictionless delta"), positions),
      make("figure", {}, make("figcaption", {}, "Trading, in units a day"), rates),
    ),
    make("p", { class: "note" }, "This is the hedge if the market has no shocks. Quote again as it moves."),
    make("details", {}, make("summary", {}, "As a table"), table("The hedge", headings, rows)),
  );
  const write = (day) => (days.at(-1) - days[0] > 300 ? dateAt(day).replace(/^\d+ /, "") : dateAt(day).slice(0, -5));
  const across = { label: "Date", write, describe: dateAt, ticks: { label: null, incrs: TICK_DAYS, space: 70 } };
  const own = sides.map(({ label, colour }) => line(label, colour));
  const dashed = sides.map(({ colour }) => line("Frictionless", colour, { dash: [4, 4], width: 1 }));
  const height = 190;
  draw(positions, { across, height, series: [...own, ...dashed], data: [days, ...sides.map((side) => side.position), ...sides.map((side) => side.frictionless)] });
  // The rate at expiry is 0 by definition, and would draw a cliff.
  draw(rates, { across, height, series: own, data: [days, ...sides.map(({ rate }) => [...rate.slice(0, -1), null])] });
}
