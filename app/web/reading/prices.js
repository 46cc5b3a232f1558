// Pasted prices by date: a forward curve, or past fixings. Also a bare list of dates.

import { isDate, isMonth, notADate } from "./dates.js";
import { Ambiguous, Unreadable, quoted } from "./faults.js";
import { readPrices, readVolatilities } from "./numbers.js";
import { Table, inOrder } from "./table.js";

export const VOLATILITY = /\bvol(?!um)|\biv\b|implied|sigma|σ|\batm\b/i;
const NO_PRICE = /volume|interest|\boi\b|change|\bchg\b|\bdays\b|\blots\b|weight|\bq(uanti)?ty\b|points|\bpts\b|\bpips\b/i;
const PRICES = [/^(?!.*(prior|prev)).*(settle|fixing)/i, /^(?!.*(prior|prev|bid|ask|offer|open|high|low)).*(price|\bmid\b|close|last|forward|\bfwd\b|\bpx\b|preis|prix|precio|kurs)/i];
const LAST_DAYS = [/last trad|\bltd\b/i, /^(?!.*opt).*(expir|maturity)/i];
export const MISSING = /^(|-+|–|#?n\/?a.*|holiday|closed|null|nan)$/i;

function priceColumn(table, dates) {
  const candidates = table.numeric.filter(({ heading }) => !VOLATILITY.test(heading) && !NO_PRICE.test(heading));
  const column = table.choose("values", "prices", candidates, PRICES);
  table.refuseDataAbove(dates, column);
  if (candidates.length > 1 && column.heading) table.notes.push(`Prices are from ${quoted(column.heading)}.`);
  return column;
}

function volatilityColumn(table) {
  const candidates = table.numeric.filter(({ heading, cells }) => {
    // An exchange's own tables say Vol for the volume.
    if (!/^vol\.?$/i.test(heading) || cells.some(({ text }) => text.includes("%"))) return VOLATILITY.test(heading);
    if (table.settings.vol) return table.settings.vol === "volatility";
    throw new Ambiguous(`What is in the column ${quoted(heading)}?`, "vol", [["Volatility", "volatility"], ["Volume", "volume"]]);
  });
  return candidates.length ? table.choose("volatilities", "volatilities", candidates, [/\batm\b|\bmid\b/i]) : null;
}

// A curve may also name its contracts, and give each one's volatility.
export function readCurve(text, settings, { today, withVolatilities }) {
  const table = new Table(text, settings);
  const dates = table.dateColumn("last trading days or delivery dates", LAST_DAYS);
  const days = table.days(dates, { today, tenors: true });
  const prices = readPrices(priceColumn(table, dates).cells, settings, table.notes);
  const others = table.columns.filter((column) => !table.used.has(column) && !table.numeric.includes(column));
  const distinct = others.filter(({ cells }) => new Set(cells.map((cell) => cell.text)).size === cells.length);
  const names = distinct.find(({ cells }) => cells.every(({ text }) => isMonth(text) || (/\d/.test(text) && !isDate(text))));
  if (names) table.used.add(names);
  const column = withVolatilities ? volatilityColumn(table) : null;
  const volatilities = column && readVolatilities(column.cells, settings, table.notes, column.heading.includes("%"));
  const entries = days.map((day, n) => ({
    day,
    line: dates.cells[n].line,
    name: names?.cells[n].text,
    values: volatilities ? [prices[n], volatilities[n]] : [prices[n]],
  }));
  return { entries: inOrder(entries, table.notes), notes: table.report() };
}

// A day with no price is left out. If it is a past fixing, the service asks for it by its date.
export function readFixings(text, settings, { today }) {
  const table = new Table(text, settings, (cell) => isDate(cell.text));
  const dates = table.dateColumn("fixing dates", [/fixing|pricing/i]);
  const days = table.days(dates, { today });
  const { cells } = priceColumn(table, dates);
  const given = days.map((day, n) => ({ day, cell: cells[n] })).filter(({ cell }) => !MISSING.test(cell.text));
  const prices = readPrices(given.map(({ cell }) => cell), settings, table.notes);
  const lacking = days.length - given.length;
  if (lacking) table.notes.push(lacking === 1 ? "1 date has no price." : `${lacking} dates have no price.`);
  const entries = given.map(({ day, cell }, n) => ({ day, line: cell.line, values: [prices[n]] }));
  return { entries: inOrder(entries, table.notes), notes: table.report() };
}

export function readDays(text, settings, { today }) {
  // Dates alone may share a line.
  const table = new Table(text.replace(/[^\n]+/g, oneToALine), settings, (cell) => isDate(cell.text));
  const dates = table.dateColumn("dates", []);
  const mistyped = table.above.flat().find((cell) => /\d/.test(cell.text));
  if (mistyped) throw notADate(mistyped);
  const days = table.days(dates, { today });
  if (table.numeric.some(({ heading }) => /weight/i.test(heading))) {
    throw new Unreadable("The page gives every fixing the same weight. For other weights, use a book or the API.");
  }
  const entries = days.map((day, n) => ({ day, line: dates.cells[n].line, values: [] }));
  return { entries: inOrder(entries, table.notes), notes: table.report() };
}

function oneToALine(line) {
  const lists = [/[\t;|]/, /[,\s]+/, /,/].map((mark) => line.split(mark).map((each) => each.trim()).filter(Boolean));
  return lists.find((list) => list.length > 1 && list.every(isDate))?.join("\n") ?? line;
}
