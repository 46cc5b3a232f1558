// A spreadsheet of trades: dropped or chosen, priced, shown and downloaded.

import { Activity } from "../common/activity.js";
import { at, bringIntoView, list, make, onSubmit, say } from "../common/elements.js";
import { counted, exact } from "../common/format.js";
import * as files from "./files.js";
import { showRows } from "./rows.js";
import { totalsOf } from "./totals.js";

const FORMATS = { csv: "text/csv", xlsx: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet" };
const activity = new Activity(at("book-activity"));
const options = () => [...at("book-options").querySelectorAll("[name]")];
let priced; // The route and the form behind what is shown.

// An option that may be repeated has one value a line.
function route() {
  const pairs = options().flatMap(({ name, value }) => value.split("\n").map((line) => [name, line.trim()]));
  return `book?${new URLSearchParams(pairs.filter(([, value]) => value))}`;
}

function clear(status) {
  activity.stop(status);
  priced = null;
  at("book-result").hidden = true;
  at("book-help").hidden = !files.isEmpty();
  say(at("book-problem"), "");
  for (const each of at("book-options").querySelectorAll(".error")) each.remove();
  for (const each of options()) each.ariaInvalid = null;
}

function showRefusal({ errors, message: detail }) {
  const sentences = errors.map(({ field, message, remedy }) => {
    const control = options().find(({ name }) => name === field.split(/[.[]/)[0]);
    control?.setAttribute("aria-invalid", "true");
    control?.after(make("span", { class: "error" }, `${message} ${remedy}`));
    return `${field === "file" || field === "body" ? "" : `${field}: `}${message} ${remedy}`;
  });
  say(at("book-problem"), sentences.join("\n") || detail);
}

function show(book) {
  const { rows, failed, warned, totals } = book;
  at("book-title").textContent = files.bookName();
  at("book-summary").textContent = `${counted(rows.length, "row")}: ${exact(failed)} with an error, ${exact(warned)} priced with a warning.`;
  const applied = options().filter(({ value }) => value.trim()).map(({ name, value }) => `${name} ${value.trim().replace(/\n+/g, ", ")}`);
  say(at("book-left-out"), totals?.left_out ? `The totals leave out ${counted(totals.left_out, "row")}, for an error or for want of a position.` : "");
  // The options outlive a file, so they are named beside the next one's prices.
  list(at("book-notes"), [...(applied.length ? [`Your options applied: ${applied.join("; ")}.`] : []), ...book.notes]);
  at("book-totals").replaceChildren(...(totals ? totalsOf(totals) : []));
  showRows(book);
  at("book-result").hidden = false;
}

function price() {
  clear();
  if (files.isEmpty()) return activity.stop("Choose a book first.");
  const { form, fault } = files.asForm();
  if (fault) return say(at("book-problem"), fault);
  return activity.run(async (ask) => {
    const asked = [route(), form];
    const { result, refusal } = await ask("Book", ...asked);
    if (refusal) {
      showRefusal(refusal);
      return "Not priced.";
    }
    priced = asked;
    show(result);
    bringIntoView(at("book-outputs"));
    return "Priced.";
  });
}

// The service has the rows' prices in its cache, so asking again for a file solves nothing anew.
function download(format) {
  return activity.run(async (ask) => {
    const { result, refusal } = await ask("Download", ...priced, FORMATS[format]);
    if (refusal) return `Not downloaded. ${refusal.message}`;
    const link = make("a", { href: URL.createObjectURL(result), download: `${files.bookName().replace(/\.\w+$/, "")}-priced.${format}` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
    return "Downloaded.";
  });
}

export async function take(chosen) {
  clear();
  try {
    await files.add(chosen);
  } catch {
    return say(at("book-problem"), "That could not be read. Drop files, and not a folder.");
  }
  files.show(at("book-files"), price);
  return price();
}

export const open = () => {};
export const fragment = () => "#view=book";
export const retry = price;

onSubmit(at("book-inputs"), price);
at("book-options").addEventListener("input", () => clear(files.isEmpty() ? "" : "The options have changed. Price the book again."));
at("book-chooser").addEventListener("change", ({ target }) => {
  const chosen = [...target.files];
  target.value = ""; // So that choosing the same file again, once edited, counts as a change.
  if (chosen.length) take(chosen);
});
for (const format of Object.keys(FORMATS)) at(`download-${format}`).addEventListener("click", () => download(format));
