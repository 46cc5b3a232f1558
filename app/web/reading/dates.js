// Dates as people write them. A day is held as text, such as 2027-03-22.

import { addDays, addMonths, dayOf } from "../common/days.js";
import { date as inWords } from "../common/format.js";
import { Ambiguous, Unreadable, named } from "./faults.js";

const LANGUAGES = ["en", "de", "fr", "es", "it", "pt", "nl", "sv", "da", "nb"];
const ORDERS = { dmy: "day first", mdy: "month first", ymd: "year first" };
const CLOCK = /(?:T|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)?\s*([AP]M)?\s*(Z|UTC|GMT|[+-]\d\d:?\d\d)?$/i;
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/;
const TENOR = /^(\d{1,3}) ?(d|days?|w|wks?|weeks?|m|mo|mths?|months?|y|yrs?|years?)$/i;
const SERIAL = /^[3-7]\d{4}$/; // A spreadsheet's count of days, from 1982 to 2119.

const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const MONTH_NAMES = Array.from({ length: 12 }, (_, month) =>
  LANGUAGES.map((language) => plain(new Date(2001, month).toLocaleString(language, { month: "long" }))),
);
MONTH_NAMES[2].push("mrz", "mrt"); // The short forms that do not start a name.

function monthOf(word) {
  const fits = MONTH_NAMES.flatMap((names, n) => (names.some((name) => name.startsWith(word)) ? [n + 1] : []));
  return word.length >= 3 && fits.length === 1 ? fits[0] : null;
}

function real(year, month, day) {
  if (![2, 4].includes(year.length)) return null;
  const [whole, wanted] = [Number(year) + (year.length === 2 ? 2000 : 0), [Number(month), Number(day)]];
  const made = new Date(Date.UTC(whole, wanted[0] - 1, wanted[1]));
  const exists = made.getUTCMonth() + 1 === wanted[0] && made.getUTCDate() === wanted[1];
  return exists && whole >= 1900 && whole < 2300 ? dayOf(made) : null;
}

// The day under each order that fits. `any` is a day that does not depend on the order.
function daysOf(text) {
  const bare = plain(text).replace(WEEKDAY, "").replace(/(?<=\d)(st|nd|rd|th|er)\b|\b(de|of)\b/g, "");
  if (/^\d{8}$/.test(bare)) return { any: real(bare.slice(0, 4), bare.slice(4, 6), bare.slice(6)) };
  // Grouped digits, as in 1,02,27 or 1 250.10, are a number.
  const parts = /^[\d\s,.']*$/.test(bare) && !/^\d+\. ?\d+\. ?\d+\.?$/.test(bare) ? [] : bare.match(/\d+|[a-z]+/g) ?? [];
  const words = parts.filter((part) => /\D/.test(part));
  if (parts.length !== 3 || words.length > 1) return {};
  if (words.length) {
    const [month, [first, last]] = [monthOf(words[0]), parts.filter((part) => /\d/.test(part))];
    return { any: month && (first.length === 4 ? real(first, month, last) : real(last, month, first)) };
  }
  const [first, second, last] = parts;
  if (first.length === 4) return { any: real(first, second, last) };
  if (bare.includes(".")) return { dmy: real(last, second, first) }; // Dots go with the day first.
  return { dmy: real(last, second, first), mdy: real(last, first, second), ymd: last.length === 2 && real(first, second, last) };
}

function split(text) {
  const clock = CLOCK.exec(text);
  const days = Object.entries(daysOf(clock ? text.slice(0, clock.index) : text)).filter(([, day]) => day);
  return { days: Object.fromEntries(days), clock };
}

function timeOf(cell, clock) {
  if (!clock) return "";
  const [, hour, minute, second = "00", half, zone] = clock;
  const hours = half ? (hour % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  if (hour > 23 || minute > 59 || second > 59) throw new Unreadable(`${named(cell)} has no real time of day.`);
  const time = `${String(hours).padStart(2, "0")}:${minute}${second === "00" ? "" : `:${second}`}`;
  if (time === "00:00") return ""; // A spreadsheet's midnight is just a date.
  if (zone) throw new Unreadable(`${named(cell)} has a time zone, which may change its day. Give the local date.`);
  return time;
}

export const isDate = (text) => text.length < 60 && Object.keys(split(text).days).length > 0;
export const isTenor = (text) => TENOR.test(text);
export const isSerial = (text) => SERIAL.test(text);
export const isMonth = (text) => Boolean(monthOf(/^([a-z]+)[-/ .']*\d{2,4}$/.exec(plain(text))?.[1] ?? ""));

export function notADate(cell) {
  if (!cell.text) return new Unreadable(`Line ${cell.line} has no date.`);
  const fault = isMonth(cell.text) ? "lacks its day or its year" : "is not a date";
  return new Unreadable(`${named(cell)} ${fault}. Write it as 2027-03-22 or 22 Mar 2027.`);
}

function after(start, tenor) {
  const [, count, unit] = TENOR.exec(tenor);
  const [add, length] = { d: [addDays, 1], w: [addDays, 7], m: [addMonths, 1], y: [addMonths, 12] }[unit[0].toLowerCase()];
  return add(start, count * length);
}

function readOne(cell, { today, tenors }, notes) {
  if (isSerial(cell.text)) {
    notes.push("Dates are a spreadsheet's day numbers.");
    return { days: { any: addDays("1899-12-30", Number(cell.text)) }, time: "" };
  }
  if (tenors && isTenor(cell.text)) {
    if (!today) throw new Unreadable(`${named(cell)} counts from the valuation date. Give that first.`);
    notes.push("Tenors count from the valuation date, with no holidays or spot lag.");
    return { days: { any: after(today, cell.text) }, time: "" };
  }
  const { days, clock } = split(cell.text);
  if (Object.keys(days).length) return { days, time: timeOf(cell, clock) };
  throw notADate(cell);
}

// 22/03/27 could be in 2022. That reading counts only if it keeps every date near the trade's.
function isNear(day, today) {
  const years = day.slice(0, 4) - (today ?? dayOf(new Date())).slice(0, 4);
  return years >= -1 && years <= 5;
}

// A column has one order, so 22/03/2027 says how to read 01/04/2027. Gives each day and its time.
export function readDates(cells, settings, notes, context = {}) {
  const read = cells.map((cell) => readOne(cell, context, notes));
  const under = (order) => read.map(({ days }) => days.any ?? days[order]);
  let orders = Object.keys(ORDERS).filter((order) => under(order).every(Boolean));
  if (!orders.length) {
    const [one, other] = ["dmy", "mdy"].map((order) => cells[under(order).indexOf(undefined)]);
    throw new Unreadable(`${named(one)} and ${named(other).replace("Line", "line")} are not in one order of day and month.`);
  }
  if (orders.length > 1 && !under("ymd").every((day) => day && isNear(day, context.today))) {
    orders = orders.filter((order) => order !== "ymd");
  }
  if (orders.includes(settings.order)) orders = [settings.order];
  const choices = orders.map(under);
  const doubtful = choices[0].findIndex((day, n) => choices.some((days) => days[n] !== day));
  if (doubtful >= 0) {
    const answers = orders.map((order, n) => [inWords(choices[n][doubtful]), order]);
    throw new Ambiguous(`${named(cells[doubtful])} can be read in more than one way.`, "order", answers);
  }
  if (read.some(({ days }) => !days.any)) notes.push(`Dates have the ${ORDERS[orders[0]]}.`);
  return choices[0].map((day, n) => ({ day, time: read[n].time }));
}
