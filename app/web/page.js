// The page's three views, and which of them the address names.
//
// Each view has `open`, which starts it from a link's parameters, `fragment`, which is a link to it
// as it stands, and `retry`, which asks the service again.

import * as book from "./book/view.js";
import { at, onSubmit } from "./common/elements.js";
import * as paper from "./paper/view.js";
import * as trade from "./trade/view.js";

const VIEWS = { trade, book, paper };
const opened = new Set();
let current;

function show(name, parameters) {
  current = name;
  for (const each of Object.keys(VIEWS)) {
    at(each).hidden = each !== name;
    at(`to-${each}`).ariaCurrent = each === name ? "page" : null;
  }
  // A link that only names the view, like the Back button, finds it as it was left.
  const hasInputs = [...parameters.keys()].some((key) => key !== "view");
  if ((hasInputs && location.hash !== VIEWS[name].fragment()) || !opened.has(name)) VIEWS[name].open(parameters);
  else history.replaceState(null, "", VIEWS[name].fragment());
  opened.add(name);
}

function follow() {
  const parameters = new URLSearchParams(location.hash.slice(1));
  // Links to the paper's inputs name no view, and only fields such as option.strike.
  const implied = [...parameters.keys()].some((key) => key.includes(".")) ? "paper" : "trade";
  show(Object.hasOwn(VIEWS, parameters.get("view")) ? parameters.get("view") : implied, parameters);
}

onSubmit(at("access"), () => VIEWS[current].retry());
addEventListener("hashchange", follow);
// The address follows each finished edit, so that reloading the page loses nothing.
addEventListener("change", () => history.replaceState(null, "", VIEWS[current].fragment()));

// A file dropped anywhere is a book. Dragged text is left to the fields.
const hasFiles = (event) => event.dataTransfer.types.includes("Files");
addEventListener("dragover", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", ({ relatedTarget }) => relatedTarget || document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove("dropping");
  if (current !== "book") {
    history.pushState(null, "", book.fragment());
    follow();
  }
  book.take([...event.dataTransfer.files]);
});
follow();
