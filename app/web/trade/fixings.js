// The fixing schedule as the service read it, to check against the term sheet.

import { make, table } from "../common/elements.js";
import { counted, date, exact, percent, quotedPrice, rounded } from "../common/format.js";

const weekday = new Intl.DateTimeFormat("en-US", { weekday: "short", timeZone: "UTC" });

function state({ price, time }) {
  if (price != null) return quotedPrice(price);
  if (time < 0) return "in the average so far";
  return time ? "to come" : "today's price";
}

export function fixingsOf(schedule, average) {
  const { fixings, unused_history: unused, accrued_weight: weight, payment_date: payment } = schedule;
  const known = fixings.filter(({ price }) => price != null).map(({ price }) => price);
  const [into, back] = average === "geometric" ? [Math.log, Math.exp] : [Number, Number];
  const mean = back(known.reduce((sum, price) => sum + into(price), 0) / known.length);
  const sentences = [
    fixings.length ? `${counted(fixings.length, "fixing")}.` : "A continuous average.",
    known.length && `${exact(known.length)} fixed, at an average of ${rounded(mean, 6)}.`,
    weight != null && `The average so far counts for ${percent(Number(weight.toFixed(4)))}.`,
    `Expiry ${date(schedule.expiry_date)}${payment ? `, paid ${date(payment)}` : ""}, ${schedule.day_count}.`,
  ];
  const rows = fixings.map((fixing) => [
    `${weekday.format(new Date(fixing.date))} ${date(fixing.date)} ${fixing.time_of_day?.slice(0, 5) ?? ""}`.trim(),
    state(fixing),
  ]);
  return [
    make("p", { id: "fixings-summary" }, sentences.filter(Boolean).join(" ")),
    unused.length > 0 && make("p", { class: "warning" }, `These have a price but no fixing: ${unused.map(date).join(", ")}. Is the calendar right?`),
    rows.length > 0 && table("Fixing schedule", ["Date", "Price"], rows),
  ];
}
