// Which of a pasted table's rows are headings, and which of its columns is what.

import { date as inWords } from "../common/format.js";
import { cellAt, isDay, rowsOf, widthOf } from "./cells.js";
import { isDate, isMonth, isSerial, notADate, readDates } from "./dates.js";
import { Ambiguous, Unreadable, named, quoted } from "./faults.js";
import { readings } from "./numbers.js";

const UNDERLYING = /underlying|commodity|product|asset|index/i;
const UNIT = /^(|%|date|text|[([].*[)\]]|[$€£¥].*|usd|eur|gbp|[a-z]+\/[a-z/]+)$/i;
const isNumber = ({ text }) => readings(text) !== null;

export class Table {
  // `settings` are the answers to earlier doubts. `isKey` tells the cell that makes a row one of data.
  constructor(text, settings, isKey = isDay) {
    Object.assign(this, { settings, notes: [], used: new Set() });
    const rows = rowsOf(text, this.notes);
    // A day number looks like a price, so it is a date only where nothing else is.
    this.isKey = rows.some((row) => row.some(isKey)) ? isKey : (cell) => isSerial(cell.text);
    const first = firstOfData(rows, this.isKey);
    if (first < 0) throw noDates(rows);
    this.above = rows.slice(0, first);
    const remarks = rows.slice(first).filter((row) => !row.some((cell) => /\d/.test(cell.text) || isKey(cell)));
    this.rows = rows.slice(first).filter((row) => !remarks.includes(row));
    const width = widthOf(this.rows);
    const hasUnits = this.above.length > 1 && this.above.at(-1).every(({ text }) => UNIT.test(text));
    const [header = [], units = []] = this.above.slice(hasUnits ? -2 : -1);
    // Copying often loses the empty corner above the dates.
    const shift = header.length === width - 1 && /\d|atm/i.test(header[0]?.text) ? 1 : 0;
    this.columns = Array.from({ length: width }, (_, index) => ({
      index,
      heading: [header, units].map((row) => row[index - shift]?.text ?? "").join(" ").trim(),
      cells: this.rows.map((row) => cellAt(row, index)),
    })).filter(({ cells }) => cells.some((cell) => cell.text));
    this.titles = this.above.slice(0, hasUnits ? -2 : -1).map(textOf);
    for (const title of this.titles) this.notes.push(`${quoted(title)} is taken for a title.`);
    for (const row of remarks) this.notes.push(`Line ${row[0].line}, ${quoted(textOf(row))}, is not used.`);
    this.refuseSeveralUnderlyings();
  }

  refuseSeveralUnderlyings() {
    for (const { heading, cells } of this.columns) {
      const names = new Set(cells.filter((cell) => cell.text && !isNumber(cell)).map((cell) => cell.text));
      if (UNDERLYING.test(heading) && names.size > 1 && !cells.some(isNumber) && !cells.some(this.isKey)) {
        throw new Unreadable(`The column ${quoted(heading)} names ${names.size} underlyings. Paste the rows of one.`);
      }
    }
  }

  // A first row with a mistyped date would otherwise pass for headings, and be lost.
  refuseDataAbove(dates, values, { numbersAreHeadings = false } = {}) {
    for (const row of this.above) {
      const key = cellAt(row, dates.index);
      const hasValue = isNumber(cellAt(row, values.index));
      const isHeader = numbersAreHeadings && row === this.above.at(-1);
      if (isHeader ? /\d[-/.]\w+[-/.]\d/.test(key.text) : hasValue) throw notADate(key);
    }
  }

  get numeric() {
    return this.columns.filter((column) => !this.used.has(column) && column.cells.some(isNumber));
  }

  // The one column that fits. `headings` are patterns in order of preference.
  choose(setting, what, candidates, headings) {
    if (!candidates.length) throw new Unreadable(`There is no column of ${what}.`);
    const headed = headings.map((pattern) => candidates.filter(({ heading }) => pattern.test(heading)));
    const fitting = headed.find((columns) => columns.length) ?? candidates;
    const column = fitting.length === 1 ? fitting[0] : fitting.find(({ index }) => String(index) === this.settings[setting]);
    if (!column) {
      const answers = fitting.map((each) => [`${nameOf(each)}: ${each.cells[0].text}`, String(each.index)]);
      throw new Ambiguous(`Which column has the ${what}?`, setting, answers);
    }
    this.used.add(column);
    return column;
  }

  dateColumn(what, headings) {
    let candidates = this.columns.filter(({ cells }) => cells.some(this.isKey));
    // Beside real dates, a tenor or a contract's name is only a label.
    const dated = candidates.filter(({ cells }) => cells.some((cell) => isDate(cell.text)));
    if (dated.length) candidates = dated;
    return this.choose("dates", what, candidates, headings);
  }

  days({ cells, heading }, context) {
    const order = { "dd.mm": "dmy", "mm.dd": "mdy" }[/(?<!y\W)(dd\Wmm|mm\Wdd)/.exec(heading.toLowerCase())?.[0].replace(/\W/, ".")];
    const read = readDates(cells, { order, ...this.settings }, this.notes, context);
    if (read.some(({ time }) => time)) this.notes.push("Times of day are not used.");
    return read.map(({ day }) => day);
  }

  // What was read and what was not, for the person to check.
  report() {
    const unused = this.columns.filter((column) => !this.used.has(column)).map(nameOf);
    return [...new Set(this.notes), ...(unused.length ? [`Not used: ${unused.join(", ")}.`] : [])];
  }
}

const textOf = (row) => row.map((cell) => cell.text).join(" ").trim();
const nameOf = ({ heading, index }) => (heading ? quoted(heading) : `column ${index + 1}`);

// A date above the headings, as in "As of 2027-03-04", belongs to a title. Headings such as 25D
// look like tenors, and are not taken for them above a row with another kind of date.
function firstOfData(rows, isKey) {
  const keyed = rows.findIndex((row) => row.some(isKey));
  const valued = rows.findIndex((row) => row.some(isKey) && row.some(isNumber));
  if (valued <= keyed) return keyed;
  const [above, data] = [rows[valued - 1], rows[valued]].map((row) => row.filter(isKey));
  return above.every(({ text }) => /^\d+ ?d$/i.test(text)) && (!above.length || data.some(({ text }) => !/d$/i.test(text))) ? valued : keyed;
}

function noDates(rows) {
  const cells = rows.flat();
  const month = cells.find((cell) => isMonth(cell.text));
  if (month) return new Unreadable(`${named(month)} gives no day. Add a column of dates: for futures, each last trading day.`);
  const attempt = cells.find((cell) => /\d/.test(cell.text) && !isNumber(cell));
  const fault = attempt ? `${named(attempt)} is not a date.` : "There are no dates.";
  return new Unreadable(`${fault} Give each row a date, such as 2027-03-22 or 22 Mar 2027.`);
}

// Entries in the order of their days. A repeated day must repeat its values too.
export function inOrder(entries, notes) {
  const byDay = new Map();
  for (const entry of entries) {
    const earlier = byDay.get(entry.day);
    if (!earlier) byDay.set(entry.day, entry);
    else if (String(earlier.values) === String(entry.values)) notes.push(`${inWords(entry.day)} is repeated, and counts once.`);
    else throw new Unreadable(`Lines ${earlier.line} and ${entry.line} both give ${inWords(entry.day)}, with different values.`);
  }
  return [...byDay.values()].sort((one, other) => (one.day < other.day ? -1 : 1));
}
