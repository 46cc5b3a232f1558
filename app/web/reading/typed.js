// One typed value. Each reader gives it with its meaning in words, unless it reads as it stands.
// Where there is doubt, each answer is text to put in its place.

import { date as inWords, exact, percent } from "../common/format.js";
import { readDates } from "./dates.js";
import { Ambiguous, Unreadable, quoted } from "./faults.js";
import { hasTwoReadings, readings, tidy } from "./numbers.js";

const MULTIPLES = { k: 1e3, m: 1e6, mm: 1e6, mn: 1e6, bn: 1e9 };
const LARGEST_BARE_RATE = 0.2;
const writesPoints = () => (1.5).toLocaleString(navigator.language).includes(".");
const inDoubt = (text, answers) => new Ambiguous(`${quoted(text)} can be read in more than one way.`, "text", answers);

function parse(text, options) {
  const found = readings(text, options);
  if (!found) throw new Unreadable(`${quoted(text)} is not a number.`);
  // Someone whose browser writes 1.5 means thousands by 250,000. Anyone else may not.
  if (hasTwoReadings(found) && !writesPoints()) {
    const sure = (number) => (hasTwoReadings(readings(String(number))) ? `${number}0` : String(number));
    throw inDoubt(text, [found.point, found.comma].map((number) => [sure(number), sure(number)]));
  }
  return { value: found.point ?? found.comma, isPercent: found.percent };
}

export function number(text) {
  const { value, isPercent } = parse(text);
  if (isPercent) throw new Unreadable("Give a plain number, and not a percentage.");
  return { value, meaning: /^-?\d+(\.(\d\d?|\d{4,}))?$|^0\.\d+$/.test(text) ? "" : String(value) };
}

// A size, a volume or a sum of money, which may end in k, m or bn.
export function amount(text) {
  const [, digits = text, suffix] = /^(.*\d) ?(k|mm?|mn|bn)$/i.exec(text) ?? [];
  if (/^[1-9]\d{0,2}\.\d{3}$/.test(text)) {
    throw inDoubt(text, [`${text}0`, text.replace(".", "")].map((sure) => [exact(Number(sure)), sure]));
  }
  const value = tidy(number(digits).value * (MULTIPLES[suffix?.toLowerCase()] ?? 1));
  return { value, meaning: exact(value) === text ? "" : exact(value) };
}

export function percentage(text) {
  const [, basisPoints] = /^(.*\d) ?bps?$/i.exec(text) ?? [];
  const { value, isPercent } = parse(basisPoints ?? text, { small: !basisPoints });
  if (isPercent) return { value: tidy(value / 100), meaning: "" };
  if (!basisPoints && Math.abs(value) > LARGEST_BARE_RATE) {
    throw inDoubt(text, [value, tidy(100 * value)].map((each) => [`${each} %`, `${each}%`]));
  }
  const fraction = basisPoints ? tidy(value / 10_000) : value;
  return { value: fraction, meaning: fraction ? percent(fraction) : "" };
}

export function date(text) {
  const read = (order) => {
    const [{ day, time }] = readDates([{ text }], { order }, []);
    return time ? `${day}T${time}` : day;
  };
  try {
    const value = read();
    return { value, meaning: value === text ? "" : inWords(value) };
  } catch (error) {
    throw error instanceof Ambiguous ? inDoubt(text, error.answers.map(([label, order]) => [label, read(order)])) : error;
  }
}

export const words = (text) => ({ value: text, meaning: "" });
