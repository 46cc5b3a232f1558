// A priced book's rows, a page at a time, each with what it was priced on and any warning or error.

import { at, make, scrolling } from "../common/elements.js";
import { exact, fixed, rounded } from "../common/format.js";

const ROWS_A_PAGE = 100;
const RESULTS = {
  price: "Price", bid: "Bid", ask: "Ask", error_estimate: "± error", delta: "Delta",
  position_value: "Position value", position_delta: "Position delta",
};
let book, page;

// A result whose name the book already uses has _new after it, and results come last.
const place = (name) => book.columns.findLastIndex((column) => column.replace(/(_new)+$/, "") === name);

function written(name, cell) {
  if (typeof cell !== "number") return cell ?? "";
  if (name === "position_value") return fixed(cell, 2);
  return rounded(cell, name === "error_estimate" ? 1 : 5);
}

function columnsShown() {
  if (at("book-all").checked) return book.columns.map((heading, index) => ({ heading, write: (row) => String(row[index] ?? "") }));
  const results = Object.entries(RESULTS)
    .map(([name, heading]) => ({ name, heading, index: place(name) }))
    .filter(({ index }) => book.rows.some((row) => row[index] != null))
    .map(({ name, heading, index }) => ({ heading, write: (row) => written(name, row[index]) }));
  return [{ heading: book.columns[0], write: (row) => String(row[0] ?? ""), isText: true }, ...results];
}

function draw() {
  const [terms, warnings, details, error] = ["terms", "warnings", "warning_details", "error"].map(place);
  const numbered = book.rows.map((row, n) => ({ row, number: n + 1 }));
  const wanted = at("book-troubled").checked ? numbered.filter(({ row }) => row[warnings] || row[error]) : numbered;
  const [first, columns] = [page * ROWS_A_PAGE, columnsShown()];
  const shown = wanted.slice(first, first + ROWS_A_PAGE);
  const cell = (tag, { isText }, text) => make(tag, { class: isText && "text", scope: tag === "th" && "col" }, text);
  const bodies = shown.map(({ row, number }) => {
    const remarks = [["note", row[terms]], ["warning", [row[warnings], row[details]].filter(Boolean).join(": ")], ["error", row[error]]];
    const lines = remarks.filter(([, text]) => text).map(([kind, text]) => make("p", { class: kind }, text));
    return make(
      "tbody",
      {},
      make("tr", {}, make("th", { scope: "row" }, number), ...columns.map((column) => cell("td", column, column.write(row)))),
      make("tr", { class: "remarks" }, make("td"), make("td", { colspan: columns.length }, ...lines)),
    );
  });
  const head = make("thead", {}, make("tr", {}, make("th", { scope: "col" }, "No."), ...columns.map((column) => cell("th", column, column.heading))));
  at("book-rows").replaceChildren(scrolling("The book's rows", make("table", {}, head, ...bodies)));
  at("book-place").textContent = shown.length ? `${exact(first + 1)} to ${exact(first + shown.length)} of ${exact(wanted.length)}` : "No rows";
  at("book-previous").hidden = at("book-next").hidden = wanted.length <= ROWS_A_PAGE;
  at("book-previous").disabled = !page;
  at("book-next").disabled = first + ROWS_A_PAGE >= wanted.length;
}

function turnTo(number) {
  page = number;
  draw();
}

export function showRows(priced) {
  book = priced;
  turnTo(0);
}

at("book-previous").addEventListener("click", () => turnTo(page - 1));
at("book-next").addEventListener("click", () => turnTo(page + 1));
at("book-troubled").addEventListener("change", () => turnTo(0));
at("book-all").addEventListener("change", draw);
