// A whole trade in the fragment of a link, which a browser never sends to a server.

import { fill, inputs } from "./form.js";

// Mail and chat programs cut long links short, and what is left may still be a trade, but another.
const LAST = ["whole", "yes"];

export function fragment() {
  const pairs = [...inputs].flatMap(([name, { control, settings }]) => [
    ...(control.value ? [[name, control.value]] : []),
    ...Object.entries(settings).map(([setting, answer]) => [`${name}:${setting}`, answer]),
  ]);
  return `#${new URLSearchParams([["view", "trade"], ...pairs, LAST])}`;
}

// Fills the form. Gives the reason, if the link should not be priced as it stands.
export function restore(parameters) {
  const [texts, settings, unknown] = [{}, {}, []];
  for (const [key, text] of parameters) {
    const [name, setting] = key.split(":");
    if (!inputs.has(name)) unknown.push(key);
    else if (setting) settings[name] = { ...settings[name], [setting]: text };
    else texts[name] = text;
  }
  fill(texts, settings);
  const strangers = unknown.filter((key) => key !== "view" && key !== LAST[0]);
  if (parameters.get(LAST[0]) !== LAST[1]) return "This link was cut short, so part of the trade may be missing. Check every field, and then quote.";
  return strangers.length ? `This link has terms that the page does not know: ${strangers.join(", ")}. A quote would leave them out.` : "";
}
