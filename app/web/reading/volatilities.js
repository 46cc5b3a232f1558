// Pasted volatilities: one number, one for each expiry, or a smile for each.

import { isDay } from "./cells.js";
import { Unreadable, named, quoted } from "./faults.js";
import { readVolatilities, readings } from "./numbers.js";
import { MISSING, VOLATILITY } from "./prices.js";
import { partsOf, readAxis } from "./smiles.js";
import { Table, inOrder } from "./table.js";

const SPREADS = /(?<![a-z])(rr|bf|fly|str)(?![a-z])|reversal|butterfly|strangle|skew/i;
const OTHER_KINDS = /forward vol|fwd vol|normal|bachelier|\bbps?\b|variance/i;
const NO_VOLATILITY = /price|settle|forward|\bfwd\b|future|volume|\bdays\b|premium/i;
const AXIS = /^(strike|(call |put )?delta)\b/i;
const simple = (name) => name.toLowerCase().replace(/[^a-z\d]/g, "");

// Each expiry's day. A table may name the curve's contracts in place of dates.
function expiries(table, column, contracts, today) {
  if (column.cells.some(isDay) || !contracts.size || !column.cells.some(({ text }) => contracts.has(simple(text)))) {
    return table.days(column, { today, tenors: true });
  }
  table.notes.push("Each contract's option expires on its date in the curve.");
  return column.cells.map((cell) => {
    if (!contracts.has(simple(cell.text))) throw new Unreadable(`${named(cell)} is not a contract of the curve.`);
    return contracts.get(simple(cell.text));
  });
}

function openTable(text, settings, contracts) {
  const isContract = (cell) => contracts.has(simple(cell.text));
  const table = new Table(text, settings, (cell) => isDay(cell) || isContract(cell));
  const spread = table.columns.find(({ heading }) => SPREADS.test(heading));
  if (spread) {
    throw new Unreadable(`${quoted(spread.heading)} is a spread between volatilities. Give each delta's own, under headings such as 25DP, ATM and 25DC.`);
  }
  const other = [...table.titles, ...table.columns.map(({ heading }) => heading)].find((each) => OTHER_KINDS.test(each.replace(/log-?normal/i, "")));
  if (other) throw new Unreadable(`${quoted(other)} is another kind of volatility. Give Black volatilities to each expiry.`);
  return table;
}

// Every quote as its row, its cell and, in a smile, the heading of its strike or delta.
function quotesOf(table, dates) {
  // With one row an expiry there is no smile, whatever strikes are listed.
  const repeats = new Set(dates.cells.map(({ text }) => text)).size < dates.cells.length;
  const axis = table.columns.find(({ heading, cells }) => repeats && AXIS.test(heading) && cells.every(({ text }) => partsOf(text)));
  const across = table.numeric.filter(({ heading }) => partsOf(heading));
  if (across.length > 1) {
    table.refuseDataAbove(dates, across[0], { numbersAreHeadings: true });
    // Without tabs or the like, nothing shows which of a row's cells is the missing one.
    const short = across.flatMap(({ cells }) => cells).find(({ text, isSpaced }) => isSpaced && !text);
    if (short) throw new Unreadable(`Line ${short.line} has too few cells. Write - where there is no quote.`);
    const stray = table.numeric.find((column) => !across.includes(column) && !NO_VOLATILITY.test(column.heading));
    if (stray) throw new Unreadable(`Column ${stray.index + 1} has no strike or delta above it. Write it as 75, 25DP or 25DC.`);
    for (const column of across) table.used.add(column);
    const line = table.above.at(-1)[0].line;
    const quotes = across.flatMap(({ heading, cells }) => cells.map((cell, row) => ({ row, cell, heading: { text: heading, line } })));
    return { quotes, context: [...table.titles, dates.heading].join(" "), headedPercent: false };
  }
  if (axis) table.used.add(axis);
  const candidates = table.numeric.filter(({ heading }) => VOLATILITY.test(heading) || !(NO_VOLATILITY.test(heading) || AXIS.test(heading)));
  const column = table.choose("values", "volatilities", candidates, [/\bmid\b|\batm\b/i, VOLATILITY]);
  table.refuseDataAbove(dates, column);
  const quotes = column.cells.map((cell, row) => ({ row, cell, heading: axis?.cells[row] }));
  return { quotes, context: axis?.heading, headedPercent: column.heading.includes("%") };
}

// One entry for each expiry, with a value for each place on the axis in rising order.
function smileOf(table, quotes, context) {
  const { name, places } = readAxis(quotes.map(({ heading }) => heading), context, table.settings, table.notes);
  const axis = [...new Set(places)].sort((one, other) => one - other);
  const entries = [...new Set(quotes.map(({ day }) => day))].map((day) => {
    const own = quotes.map((quote, n) => ({ ...quote, place: places[n] })).filter((quote) => quote.day === day);
    const { line } = own[0].cell;
    const values = axis.map((place) => {
      const found = new Set(own.filter((quote) => quote.place === place).map((quote) => quote.value));
      if (found.size < 2) return [...found][0] ?? null;
      const heading = quoted(quotes[places.indexOf(place)].heading.text);
      throw new Unreadable(`The expiry on line ${line} has two volatilities for ${heading}.`);
    });
    return { day, line, values };
  });
  if (entries.some(({ values }) => values.includes(null))) table.notes.push("A dash marks a place with no quote.");
  return { entries: inOrder(entries, table.notes), axis: { name, places: axis } };
}

export function readQuotes(text, settings, { today, curve }) {
  if (readings(text)) {
    const notes = [];
    return { flat: readVolatilities([{ text: text.trim() }], settings, notes, false)[0], entries: [], notes };
  }
  const contracts = new Map((curve?.entries ?? []).filter(({ name }) => name).map(({ name, day }) => [simple(name), day]));
  const table = openTable(text, settings, contracts);
  const dates = table.dateColumn("expiries", [/opt.*expir/i, /expir/i]);
  const days = expiries(table, dates, contracts, today);
  const { quotes: places, context, headedPercent } = quotesOf(table, dates);
  // A smile may have gaps, but not an expiry with nothing.
  const quotes = places.filter(({ cell, heading }) => !(heading && MISSING.test(cell.text)));
  const empty = places.find(({ row }) => !quotes.some((quote) => days[quote.row] === days[row]));
  if (empty) throw new Unreadable(`Line ${empty.cell.line} has an expiry with no volatility.`);
  const values = readVolatilities(quotes.map(({ cell }) => cell), settings, table.notes, headedPercent);
  const read = quotes.map((quote, n) => ({ ...quote, day: days[quote.row], value: values[n] }));
  if (read[0].heading) return { ...smileOf(table, read, context), notes: table.report() };
  const entries = read.map(({ day, cell, value }) => ({ day, line: cell.line, values: [value] }));
  return { entries: inOrder(entries, table.notes), notes: table.report() };
}
