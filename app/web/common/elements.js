// Making elements. Text only ever goes in as text, so nothing that a user wrote can become markup.

export const at = (id) => document.getElementById(id);

export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.filter((child) => child != null && child !== false));
  return element;
}

export function button(label, action, attributes = {}) {
  const element = make("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", action);
  return element;
}

export function say(element, text) {
  element.textContent = text;
  element.hidden = !text;
}

export function list(element, texts) {
  element.replaceChildren(...texts.map((text) => make("li", {}, text)));
  element.hidden = !texts.length;
}

export function onSubmit(form, action) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}

// In a narrow window the results are below the form, and would arrive unseen.
export function bringIntoView(results) {
  if (results.offsetLeft === results.previousElementSibling.offsetLeft) results.scrollIntoView();
}

// A box that scrolls by itself, by keyboard too, so that a wide table never widens the page.
export const scrolling = (label, content) => make("div", { class: "scrolling", tabindex: 0, role: "group", "aria-label": label }, content);

// The first cell of each row names it.
export function table(label, headings, rows) {
  const head = make("tr", {}, ...headings.map((heading) => make("th", { scope: "col" }, heading)));
  const body = make("tbody");
  for (const [name, ...cells] of rows) {
    body.append(make("tr", {}, make("th", { scope: "row" }, name), ...cells.map((cell) => make("td", {}, cell))));
  }
  return scrolling(label, make("table", {}, make("thead", {}, head), body));
}
