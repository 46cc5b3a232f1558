// Numbers as people write them, one at a time or by the column.

import { exact } from "../common/format.js";
import { Ambiguous, Unreadable, named } from "./faults.js";

const SYMBOL = "(?:US\\$|[$€£¥]|USD|EUR|GBP|CHF|JPY|CNY)";
const CURRENCY = new RegExp(`^${SYMBOL} ?| ?${SYMBOL}$`);

// Thousands may be grouped by the other mark, a space or an apostrophe, or as lakhs.
function pattern(decimal, group) {
  const grouped = `[1-9]\\d{0,2}(?:(?:[${group} ']\\d{3})+|(?:[${group}]\\d\\d)+[${group}]\\d{3})`;
  return new RegExp(`^(?=[${decimal}]?\\d)(?:${grouped}|\\d*)(?:[${decimal}]\\d*)?(?:e[-+]?\\d{1,3})?$`, "i");
}

const PATTERNS = { point: pattern(".", ","), comma: pattern(",", ".") };

// Drops the last bits, so that 36.5 per cent is the same number as 0.365.
export const tidy = (number) => Number(number.toPrecision(15));

// The number under each decimal mark that fits, or null if it is none. `percent` says whether it
// had that sign, which is not applied. With `small`, 4,125 cannot mean thousands.
export function readings(text, { small = false } = {}) {
  let rest = text.replace(/\s+/g, " ").trim().replace(/[−–]/g, "-").replaceAll("’", "'").replace(CURRENCY, "");
  const negative = /^\(.*\)$|^-/.test(rest);
  rest = rest.replace(/^\((.*)\)$|^[-+]/, "$1").replace(CURRENCY, "");
  const percent = rest.endsWith("%");
  rest = rest.replace(/ ?%$/, "");
  const found = {};
  for (const [mark, fits] of rest.length < 40 ? Object.entries(PATTERNS) : []) {
    const digits = rest.replace(mark === "point" ? /[, ']/g : /[. ']/g, "");
    const number = Number(digits.replace(",", ".")) * (negative ? -1 : 1);
    const allowed = digits === rest || !(small || percent || /e/i.test(rest));
    if (fits.test(rest) && allowed && Number.isFinite(number)) found[mark] = number;
  }
  return Object.keys(found).length ? { ...found, percent } : null;
}

export const hasTwoReadings = ({ point, comma }) => point !== undefined && comma !== undefined && point !== comma;

// The cells that fit only one decimal mark say how to read those that fit both.
export function readNumbers(cells, { decimal }, notes, options) {
  const read = cells.map((cell) => {
    const found = readings(cell.text, options);
    if (!found) throw new Unreadable(cell.text ? `${named(cell)} is not a number.` : `Line ${cell.line} has an empty cell.`);
    return found;
  });
  const marks = Object.keys(PATTERNS);
  const proven = marks.filter((mark) => read.some((each) => marks.every((other) => other in each === (other === mark))));
  const mark = proven.length === 1 ? proven[0] : decimal;
  const doubtful = read.findIndex(hasTwoReadings);
  if (doubtful >= 0 && !marks.includes(mark)) {
    const answers = marks.map((each) => [`${exact(read[doubtful][each])}, with a decimal ${each}`, each]);
    throw new Ambiguous(`${named(cells[doubtful])} can be read in two ways.`, "decimal", answers);
  }
  if (proven.length === 2) notes.push("Both points and commas are decimal marks.");
  else if (mark === "comma" || doubtful >= 0) notes.push(`The decimal mark is a ${mark}.`);
  return read.map((each) => ({ value: each[mark] ?? each.point ?? each.comma, percent: each.percent }));
}

export function readPrices(cells, settings, notes) {
  return readNumbers(cells, settings, notes).map(({ value, percent }, n) => {
    if (percent) throw new Unreadable(`${named(cells[n])} is a percentage, and a price is wanted.`);
    return value;
  });
}

// A bare volatility above 5 can only be in per cent, as the service takes none above 500 %. One up
// to 1.5 is a fraction, unless something says per cent. In between it could be either.
const LARGEST_FRACTION = 5;
const LARGEST_USUAL_FRACTION = 1.5;

export function readVolatilities(cells, settings, notes, headedPercent) {
  const read = readNumbers(cells, settings, notes, { small: true });
  const bare = read.filter(({ percent }) => !percent).map(({ value }) => value);
  const low = bare.filter((value) => value <= LARGEST_USUAL_FRACTION);
  const high = bare.filter((value) => value > LARGEST_FRACTION);
  if (low.length && high.length) {
    const cell = cells[read.findIndex(({ value, percent }) => !percent && value === low[0])];
    throw new Unreadable(`${named(cell)} looks like a fraction, and ${high[0]} like per cent. Write each with its % sign.`);
  }
  const saysPercent = headedPercent || bare.length < read.length;
  let unit = settings.unit;
  if (high.length || (saysPercent && !low.length)) unit = "percent";
  else if (!saysPercent && low.length === bare.length) unit = "fraction";
  if (!["percent", "fraction"].includes(unit)) {
    const value = low[0] ?? bare[0];
    const cell = cells[read.findIndex((each) => !each.percent && each.value === value)];
    const answers = [[`${exact(value)} %`, "percent"], [`${exact(100 * value)} %`, "fraction"]];
    throw new Ambiguous(`${named(cell)} can be read in two ways.`, "unit", answers);
  }
  if (bare.length) notes.push(`Bare numbers are ${unit === "percent" ? "per cent" : "fractions"}.`);
  return read.map(({ value, percent }) => (percent || unit === "percent" ? tidy(value / 100) : value));
}
