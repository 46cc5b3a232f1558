// What a value means, said under its field.

import { today } from "../common/days.js";
import { exact, rounded } from "../common/format.js";

export const explainValuation = (moment) => (moment.startsWith(today()) ? "" : "Not today.");

// Under exponential utility a small bet of ±s costs γs²/2, and the tolerance is 1/γ.
export function explainTolerance(tolerance) {
  if (tolerance <= 0) return "";
  const aversion = Number((1 / tolerance).toPrecision(3)).toExponential();
  return `You would charge ${rounded(tolerance / 200)} for an even chance of winning or losing ${exact(tolerance / 10)}, `
    + `and four times as much for twice that. Risk aversion is its inverse: ${aversion}.`;
}
