// The dealer's bid and ask against the size of the trade.

import { draw, line } from "../common/charts.js";
import { make, table } from "../common/elements.js";
import { compact, exact } from "../common/format.js";
import { tidy } from "../reading/numbers.js";
import { inWords } from "./form.js";
import { priceWriter, warningsOf } from "./quotes.js";

// Each is a solve of its own. The trade's own size has been quoted already.
export const otherSizes = (quantity) => [0.25, 0.5, 2, 4].map((multiple) => tidy(multiple * quantity));

// What is wrong at each other size, and is not said under the quote already.
function remarksOn(points, said) {
  const sizesOf = new Map();
  for (const { size, result, error } of points) {
    const texts = error ? [inWords(error.errors.map(({ message }) => message).join(" ") || error.detail)] : warningsOf(result);
    for (const text of texts.filter((each) => !said.includes(each))) sizesOf.set(text, [...(sizesOf.get(text) ?? []), compact(size)]);
  }
  return [...sizesOf].map(([text, sizes]) => make("li", {}, `At ${sizes.join(", ")}: ${text}`));
}

export function showSizes(host, { values: [sizes], results }, quote, quantity) {
  const points = [...results.map((entry, n) => ({ size: sizes[n], ...entry })), { size: quantity, result: quote }];
  points.sort((one, other) => one.size - other.size);
  const column = (name) => points.map(({ result }) => result?.[name] ?? null);
  const [chart, price, places] = [make("div", { id: "size-chart" }), priceWriter(quote), points.map(({ size }) => size)];
  const rows = points.map(({ size, result }) => [exact(size), price(result?.bid), price(result?.ask), price(result?.spread)]);
  host.replaceChildren(
    make("div", { class: "chart-and-table" }, chart, table("Bid and ask by size", ["Size", "Bid", "Ask", "Spread"], rows)),
    make("ul", { class: "warnings" }, ...remarksOn(points, warningsOf(quote))),
  );
  host.querySelectorAll("tbody tr")[places.indexOf(quantity)].ariaCurrent = "true";
  const dots = { points: { show: true, size: 6 } };
  draw(chart, {
    across: { label: "Size", describe: exact, scale: { distr: 3, range: [places[0], places.at(-1)] }, ticks: { label: null, splits: () => places, filter: (_, ticks) => ticks } },
    height: 190,
    series: [line("Bid", "bid", dots), line("Frictionless", "plain", { dash: [5, 4], width: 1 }), line("Ask", "ask", dots)],
    data: [places, column("bid"), column("frictionless_price"), column("ask")],
    bands: [{ series: [3, 1], fill: "#1c24300c" }],
  });
}
