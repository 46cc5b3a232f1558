// Pasted text as rows of cells. Each cell keeps its line, for messages, and whether only spaces
// set it apart.

import { isDate, isTenor } from "./dates.js";
import { Unreadable } from "./faults.js";
import { readings } from "./numbers.js";

const MOST_CHARACTERS = 500_000;
const INVISIBLE = /[\u200b-\u200f\u202a-\u202e\u2060\ufeff]/g;

export const isDay = ({ text }) => isDate(text) || isTenor(text);

function splitAt(delimiter, line) {
  const cell = new RegExp(`(?:^|[${delimiter}])(?: *"((?:[^"]|"")*)" *(?=[${delimiter}]|$)|([^${delimiter}]*))`, "g");
  // The space keeps an empty first cell from being passed over.
  return [...` ${line}`.matchAll(cell)].map(([, inQuotes, bare]) => inQuotes?.replaceAll('""', '"') ?? bare);
}

// A typed line has spaces between its cells, and perhaps within its date or before a % sign.
function splitAtSpaces(line) {
  const words = line.trim().replace(/ %/g, "%").split(/ +/);
  const cells = [];
  while (words.length) {
    const joined = (count) => words.slice(0, count).join(" ");
    const fits = (count) => count <= words.length && isDate(joined(count));
    // "Mar 22 75.20" is a price and half a date.
    const count = [4, 3, 2].find((each) => fits(each) && !/\d[.,]\d/.test(joined(each))) ?? 1;
    cells.push(words.splice(0, count).join(" "));
  }
  return cells;
}

function delimiterOf(lines) {
  // A comma may be a decimal mark instead. It divides cells only if that leaves a date by itself.
  const divides = (mark, line) => line.includes(mark) && (mark !== "," || splitAt(mark, line).some((text) => isDay({ text: text.trim() })));
  const marks = ["\t", ";", "|", ","];
  const counts = marks.map((mark) => lines.filter((line) => divides(mark, line)).length);
  return counts.some(Boolean) ? marks[counts.indexOf(Math.max(...counts))] : null;
}

const countDays = (cells) => cells.filter(isDay).length;
export const widthOf = (rows) => rows.reduce((most, row) => Math.max(most, row.length), 0);
export const cellAt = (row, column) => row[column] ?? { ...row[0], text: "" };
const transposed = (rows) => Array.from({ length: widthOf(rows) }, (_, n) => rows.map((row) => cellAt(row, n)));

function runsAcross(rows) {
  // Under a row of expiries, 25D is a delta and not a tenor.
  const first = rows.find(countDays) ?? [];
  const dated = rows.filter((row) => countDays(row) && (row === first || countDays(first) < 2 || !/^\d+ ?d$/i.test(row[0].text)));
  const hasNumber = (row) => row.some(({ text }) => readings(text));
  // Dates that share their row with prices, or have no row under them, are a contract's own.
  if (!dated.length || dated.some(hasNumber) || dated.at(-1) === rows.at(-1)) return false;
  const under = rows[rows.indexOf(dated.at(-1)) + 1];
  return hasNumber(under) && dated.length <= countDays(dated.at(-1));
}

// Rows with nothing in them are left out, and a table with its dates along a row is turned.
export function rowsOf(text, notes) {
  if (text.length > MOST_CHARACTERS) throw new Unreadable("This is too much text. Paste only the rows that the trade needs.");
  // A spreadsheet quotes a heading that has a line break in it.
  const joined = text.normalize("NFKC").replace(INVISIBLE, "").replace(/(?<=^|\t)"[^"\t]*"(?=\t|$)/gm, (cell) => cell.replace(/\r?\n/g, " "));
  const lines = joined.split(/\r\n?|\n/);
  const delimiter = delimiterOf(lines);
  const rows = lines
    .map((line, n) => {
      const isSpaced = !delimiter || !line.includes(delimiter);
      const texts = isSpaced ? splitAtSpaces(line) : splitAt(delimiter, line);
      return texts.map((each) => ({ text: each.replace(/\s+/g, " ").trim(), line: n + 1, isSpaced }));
    })
    .filter((row) => row.some((cell) => /[^-: ]/.test(cell.text)));
  if (!runsAcross(rows)) return rows;
  notes.push("The dates run along a row.");
  return transposed(rows).filter((row) => row.some((cell) => cell.text));
}
