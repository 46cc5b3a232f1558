// The boxes that hold a trade's results. Each is stale until it is filled.

import { at, make } from "../common/elements.js";

const NAMES = ["dealer", "steering", "hedge", "sizes", "greeks", "fixings"];

// Marks the panel as current, and gives the element to fill.
export function open(name) {
  at(name).classList.remove("stale");
  return at(name).querySelector(".content");
}

export const fill = (name, children) => open(name).replaceChildren(...children.filter(Boolean));
export const explain = (name, text, kind = "note") => fill(name, [make("p", { class: kind }, text)]);

// Old numbers stay for comparison, struck out, until their own replacement comes.
export function markStale() {
  for (const name of NAMES) at(name).classList.add("stale");
  at("brief").textContent = "";
}
