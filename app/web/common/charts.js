// Line charts that keep to the width of their box, drawn by uPlot.

import { compact, rounded } from "./format.js";

export const COLOURS = { bid: "#b4530a", ask: "#1663b0", plain: "#1c2430" };
const charts = new Map();
const resizing = new ResizeObserver((changes) => {
  for (const { target } of changes) {
    const chart = charts.get(target);
    if (target.clientWidth) chart?.setSize({ width: target.clientWidth, height: chart.height });
  }
});

const tick = (number) => (Math.abs(number) >= 10_000 ? compact(number) : rounded(number, 6));

export const line = (label, colour, more) => ({
  label, stroke: COLOURS[colour], width: 2, points: { show: false }, value: (_, number) => rounded(number), ...more,
});

// `across` describes the horizontal axis: its label, and optionally how to write a tick and a
// value, uPlot's scale, and where the ticks go.
export function draw(target, { across, series, data, height = 230, bands = [] }) {
  const { label, write = tick, describe = rounded, scale = {}, ticks = {} } = across;
  const axis = (text) => ({ values: (_, places) => places.map((place) => (place == null ? "" : text(place))), grid: { stroke: "#eceff3" } });
  charts.get(target)?.destroy();
  charts.set(target, new uPlot({
    width: target.clientWidth || 300, // A hidden view has no width until it is shown.
    height,
    padding: [10, 22, 0, 0],
    cursor: { drag: { x: false } },
    scales: { x: { time: false, ...scale } },
    axes: [{ ...axis(write), label, labelSize: 18, size: 32, ...ticks }, { ...axis(tick), size: 56 }],
    series: [{ label, value: (_, number) => (number == null ? "–" : describe(number)) }, ...series],
    bands,
  }, data, target));
  resizing.observe(target);
}
