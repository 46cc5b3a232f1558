// The schedules and the sweep, drawn by uPlot.

const COLOURS = { seller: "#b4530a", buyer: "#1663b0", passive: "#1c2430" };
const charts = new Map();
const resizing = new ResizeObserver((changes) => {
  for (const { target } of changes) {
    const chart = charts.get(target);
    chart?.setSize({ width: target.clientWidth, height: chart.height });
  }
});

const short = (number) => (number == null ? "–" : String(Number(number.toPrecision(4))));
const line = (label, side, more) => ({
  label, stroke: COLOURS[side], width: 2, points: { show: false }, value: (_, number) => short(number), ...more,
});

function draw(id, label, height, series, data, bands = []) {
  const target = document.getElementById(id);
  const axis = { values: (_, ticks) => ticks.map(short), grid: { stroke: "#eceff3" } };
  charts.get(target)?.destroy();
  charts.set(target, new uPlot({
    width: target.clientWidth,
    height,
    scales: { x: { time: false } },
    axes: [{ ...axis, label, labelSize: 18, size: 32 }, axis],
    series: [{ label, value: (_, number) => short(number) }, ...series],
    bands,
  }, data, target));
  resizing.observe(target);
}

export function drawSchedules({ schedule, simulation }) {
  for (const name of ["rate", "position", "spot"]) {
    // The rate at maturity is 0 by definition, and would draw a cliff.
    const shown = (values) => (name === "rate" ? [...values.slice(0, -1), null] : values);
    const series = [line("Seller", "seller"), line("Buyer", "buyer")];
    const data = [schedule.times, shown(schedule.seller[name]), shown(schedule.buyer[name])];
    const bands = [];
    for (const side of simulation ? ["seller", "buyer"] : []) {
      for (const edge of ["upper", "lower"]) {
        series.push(line(`${side} ${edge}`, side, { stroke: `${COLOURS[side]}40`, width: 1, class: "edge" }));
        data.push(shown(simulation[side][name][edge]));
      }
      bands.push({ series: [data.length - 2, data.length - 1], fill: `${COLOURS[side]}24` });
    }
    draw(name, "Years", 230, series, data, bands);
  }
}

export function drawSweep(label, { values: [levels], results }) {
  const order = levels.map((_, n) => n).sort((a, b) => levels[a] - levels[b]);
  const column = (name) => order.map((n) => results[n].result?.[name] ?? null);
  const dots = { points: { show: true, size: 5 } };
  const series = [line("Bid", "seller", dots), line("Passive", "passive", { dash: [5, 4] }), line("Ask", "buyer", dots)];
  const data = [order.map((n) => levels[n]), column("bid"), column("passive_price"), column("ask")];
  draw("sweep", label, 210, series, data, [{ series: [3, 1], fill: "#1c24300c" }]);
}
