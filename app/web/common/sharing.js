// A view's inputs as a link, or as a command.

import { at } from "./elements.js";

// The text is shown too, as a page that is not served over TLS may not use the clipboard.
export async function copy(text, box, status) {
  Object.assign(box, { value: text, hidden: false }).select();
  const copied = await navigator.clipboard?.writeText(text).then(() => true, () => false);
  status.textContent = copied ? "Copied." : "Copy the selected text.";
}

export function curl(route, request) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const key = at("access").hidden ? "" : ' -H "X-API-Key: $API_KEY"';
  return `curl ${quoted(new URL(route, location).href)} -H 'Content-Type: application/json'${key} -d ${quoted(JSON.stringify(request))}`;
}

// A link may name a choice that the page lacks. It is kept, to be refused by name, since the first
// choice in its place would price another trade.
export function restore(control, text) {
  if (control.options && ![...control.options].some((option) => option.value === text)) control.add(new Option(text, text));
  control.value = text;
}
