// How a paste was read: one line, and a table of the very numbers that are sent.

import { counted, date, percent } from "../common/format.js";

function span(entries, noun, plural) {
  const ends = new Set([entries[0], entries.at(-1)].filter(Boolean).map(({ day }) => date(day)));
  return [counted(entries.length, noun, plural), [...ends].join(" to ")].filter(Boolean).join(", ");
}

export const days = ({ entries }) => ({
  summary: span(entries, "date"),
  headings: ["Date"],
  rows: entries.map(({ day }) => [date(day)]),
});

export const fixings = ({ entries }) => ({
  summary: span(entries, "fixing"),
  headings: ["Date", "Price"],
  rows: entries.map(({ day, values }) => [date(day), String(values[0])]),
});

export function curve({ entries }) {
  const [{ name: hasNames, values: [, volatility] }] = entries;
  const hasVolatilities = volatility !== undefined;
  return {
    summary: span(entries, hasVolatilities ? "price with its volatility" : "price", hasVolatilities ? "prices with volatilities" : "prices"),
    headings: ["Date", hasNames && "Contract", "Price", hasVolatilities && "Volatility"].filter(Boolean),
    rows: entries.map(({ day, name, values }) => [date(day), name, String(values[0]), hasVolatilities && percent(values[1])].filter(Boolean)),
  };
}

export function volatilities({ flat, entries, axis }) {
  if (flat !== undefined) return { summary: `${percent(flat)} to every expiry`, rows: [] };
  const prefix = { strikes: "K", deltas: "Call Δ" }[axis?.name];
  return {
    summary: span(entries, "expiry", "expiries") + (axis ? `, at ${axis.places.length} ${axis.name}` : ""),
    headings: ["Expiry", ...(axis ? axis.places.map((place) => `${prefix} ${place}`) : ["Volatility"])],
    rows: entries.map(({ day, values }) => [date(day), ...values.map((value) => (value === null ? "–" : percent(value)))]),
  };
}
