// The steering schedules and the sweep.

import { COLOURS, draw, line } from "../common/charts.js";
import { at } from "../common/elements.js";

const SIDES = { seller: "bid", buyer: "ask" };

export function drawSchedules({ schedule, simulation }) {
  for (const name of ["rate", "position", "spot"]) {
    // The rate at maturity is 0 by definition, and would draw a cliff.
    const shown = (values) => (name === "rate" ? [...values.slice(0, -1), null] : values);
    const series = [line("Seller", "bid"), line("Buyer", "ask")];
    const data = [schedule.times, shown(schedule.seller[name]), shown(schedule.buyer[name])];
    const bands = [];
    for (const [side, colour] of simulation ? Object.entries(SIDES) : []) {
      for (const edge of ["upper", "lower"]) {
        series.push(line(`${side} ${edge}`, colour, { stroke: `${COLOURS[colour]}40`, width: 1, class: "unlisted" }));
        data.push(shown(simulation[side][name][edge]));
      }
      bands.push({ series: [data.length - 2, data.length - 1], fill: `${COLOURS[colour]}24` });
    }
    draw(at(`paper-${name}`), { across: { label: "Years" }, series, data, bands });
  }
}

export function drawSweep(label, { values: [levels], results }) {
  const order = levels.map((_, n) => n).sort((a, b) => levels[a] - levels[b]);
  const column = (name) => order.map((n) => results[n].result?.[name] ?? null);
  const dots = { points: { show: true, size: 5 } };
  const series = [line("Bid", "bid", dots), line("Passive", "plain", { dash: [5, 4] }), line("Ask", "ask", dots)];
  const data = [order.map((n) => levels[n]), column("bid"), column("passive_price"), column("ask")];
  draw(at("sweep"), { across: { label }, height: 210, series, data, bands: [{ series: [3, 1], fill: "#1c24300c" }] });
}
