// Each side's hedge over time, in units of the underlying, beside the frictionless delta.

import { draw, line } from "../common/charts.js";
import { DAY } from "../common/days.js";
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

const momentAt = (days) => new Date(Math.round(days * 1440) * 60_000).toISOString().slice(0, 16);
const units = (number) => rounded(Number(number.toPrecision(3)), 3);
const holding = (position) => (position ? `${position < 0 ? "short" : "long"} ${units(Math.abs(position))}` : "flat");

// The first rate alone would mislead, as it may last only minutes.
function advice({ label, position, rate, frictionless }, next, when) {
  const start = rate[0] ? `Start ${rate[0] < 0 ? "selling" : "buying"} at ${units(Math.abs(rate[0]))} a day,` : "Trade later,";
  const isStill = !rate[0] && position[next] === position[0];
  const sentences = [
    position[0] && `Take over ${holding(position[0])}.`,
    isStill ? `No trade is worth its cost before ${when}.` : `${start} to be ${holding(position[next])} by ${when}.`,
    `Frictionless: ${holding(frictionless[0])} now.`,
  ];
  return make("li", {}, make("strong", {}, `${label}: `), sentences.filter(Boolean).join(" "));
}

function caveats({ fixings }) {
  const fixesNow = fixings.some(({ time, price }) => time === 0 && price == null);
  return [
    "In units of the underlying, if the market has no shocks and never closes. Quote again as it moves.",
    fixesNow && "Today's fixing is taken at today's price, so it is in the Greeks' delta but needs no hedge.",
  ].filter(Boolean).join(" ");
}

export function showHedge(host, { schedule, lot_size: lot, assumed, fixing_schedule: fixings }) {
  const sides = SIDES.filter(({ name }) => schedule[name]).map((side) => {
    const inUnits = (name, per = 1) => schedule[side.name][name].map((lots) => (lots * lot) / per);
    return { ...side, position: inUnits("position"), frictionless: inUnits("frictionless_position"), rate: inUnits("rate", assumed.depth.days_a_year) };
  });
  if (!sides.some(({ position, frictionless }) => [...position, ...frictionless].some(Boolean)) || !(schedule.times.at(-1) > 0)) {
    return host.replaceChildren(make("p", { class: "note" }, sides.length ? "There is nothing to hedge." : "Neither side has a price, so there is no hedge."));
  }
  const days = schedule.times.map(calendarOf(fixings));
  const span = days.at(-1) - days[0];
  // Times of day are shown only where a day has several points, and years where they could differ.
  const describe = (day) => date(momentAt(day).slice(0, span < 8 ? 16 : 10));
  const short = (day) => (span > 300 ? describe(day) : describe(day).replace(/ \d{4}/, ""));
  const later = days.findIndex((day) => day > days[0] + 0.99);
  const next = span < 2 || later < 0 ? 1 : later;
  const chart = make("div", { id: "hedge-chart" });
  const rows = days.map((day, n) => [short(day), fixed(schedule.frictionless_delta[n], 3), ...sides.map(({ position }) => units(position[n]))]);
  host.replaceChildren(
    make("ul", { id: "advice" }, ...sides.map((side) => advice(side, next, short(days[next])))),
    make("div", { class: "chart-and-table" }, chart, table("Position by date", ["Position", "Delta", ...sides.map(({ label }) => label)], rows)),
    make("p", { class: "note" }, caveats(fixings)),
  );
  const write = (day) => (span > 300 ? describe(day).replace(/^\d+ /, "") : short(day).replace(" 00:00", ""));
  // The two dashed lines mirror each other, so the legend has only the first.
  const dashed = sides.map((_, n) => line("Frictionless", "plain", { dash: [4, 4], width: 1, class: n ? "unlisted" : null }));
  draw(chart, {
    across: { label: "Date", write, describe, ticks: { label: null, incrs: TICK_DAYS, space: span < 8 ? 100 : 64 } },
    height: 190,
    series: [...sides.map(({ label, colour }) => line(label, colour)), ...dashed],
    data: [days, ...sides.map(({ position }) => position), ...sides.map(({ frictionless }) => frictionless)],
  });
}
