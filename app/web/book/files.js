// The files in hand, and what each one is: the book, or a table of market data.

import { button, make } from "../common/elements.js";

// The parts of the service's form, each with its label and the words that suggest it in a name.
const PARTS = {
  file: ["The book", /book|trade|position|portfolio|deal/i],
  fixings: ["Past fixings", /fixing|history/i],
  volatilities: ["Volatilities", /vol(?!um)/i],
  curves: ["Curves", /curve|forward|futures/i],
  depth: ["Depth", /depth|liquidity/i],
  markets: ["Markets", /market/i],
};
let held = [];

const suggested = (name) => Object.keys(PARTS).find((part) => PARTS[part][1].test(name)) ?? "file";
export const bookName = () => held.find(({ part }) => part === "file")?.name;
export const isEmpty = () => !held.length;

// A new book replaces everything, so that it is never priced on the last one's market data. Market
// data alone joins the book in hand.
export async function add(files) {
  // A copy, so that a download is of what is shown even if the file is saved again meanwhile.
  const copies = await Promise.all(files.map(async (file) => ({ name: file.name, part: suggested(file.name), content: new Blob([await file.arrayBuffer()]) })));
  if (copies.length === 1 && !held.length) copies[0].part = "file";
  const isNewBook = copies.some(({ part }) => part === "file") && bookName() !== undefined;
  held = [...held.filter((old) => !isNewBook && !copies.some(({ part }) => part === old.part)), ...copies];
}

// Gives the form to post, or what is wrong with the files.
export function asForm() {
  const repeated = held.find((file, n) => held.findIndex(({ part }) => part === file.part) < n);
  if (repeated) return { fault: `Two files are marked “${PARTS[repeated.part][0]}”. Say what each one is, or remove one.` };
  if (bookName() === undefined) return { fault: "Add a book of trades, or say which file is the book." };
  const form = new FormData();
  for (const { part, content } of held) form.append(part, content, part);
  return { form };
}

export function show(host, onChange) {
  host.replaceChildren(...held.map((file) => {
    const options = Object.entries(PARTS).map(([part, [label]]) => new Option(label, part, false, part === file.part));
    const choice = make("select", { "aria-label": `What ${file.name} is` }, ...options);
    choice.addEventListener("change", () => {
      file.part = choice.value;
      onChange();
    });
    const remove = () => {
      held = held.filter((each) => each !== file);
      show(host, onChange);
      onChange();
    };
    return make("li", {}, make("span", {}, file.name), choice, button("Remove", remove, { class: "small", "aria-label": `Remove ${file.name}` }));
  }));
}
