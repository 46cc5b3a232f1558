// The headings of a smile: strikes, or deltas.

import { Ambiguous, Unreadable, quoted } from "./faults.js";
import { readNumbers, readings, tidy } from "./numbers.js";

const AT_THE_MONEY = /^(atmf?|dns)( vol\w*)?( \(?%\)?)?$/i;
const KINDS = { strikes: "Strikes", calls: "Call deltas", puts: "Put deltas" };

// "25D put", "25ΔC", "P25", "K=70" or "70", as its number and what it says of itself. Else null.
export function partsOf(heading) {
  if (AT_THE_MONEY.test(heading)) return { number: "50", side: "calls", isDelta: true, atTheMoney: true };
  const [, before, number, after] = /^(\D*?)([-−+]?[\d.,](?:[\d.,' ]*\d)?%?)(\D*)$/.exec(heading) ?? [];
  const words = `${before} ${after}`.toLowerCase().replace(/[-=:_$€£()]/g, " ").trim();
  const known = /^(?:(k|strike)|(?:(?:d|δ|∆|delta)\s*)?(?:(c|call|p|put)\s*)?(?:d|δ|∆|delta)?)$/.exec(words);
  if (!known || !readings(number)) return null;
  const side = known[1] ? "strikes" : { c: "calls", p: "puts" }[known[2]?.[0]];
  return { number, side, isDelta: /[dδ∆]/.test(words) };
}

// What the numbers are that do not say so themselves. `context` is the corner and any titles.
function kindOf(parts, values, context, settings) {
  const saysDelta = /delta|[δ∆]/i.test(context) || parts.some((part) => part.isDelta);
  const isRelative = parts.some((part) => part.number.endsWith("%")) || /moneyness|% of/i.test(context);
  if (isRelative && !saysDelta) {
    throw new Unreadable("Strikes in per cent are not read. Give them as prices, or if these are deltas, write Delta in the corner.");
  }
  if (/strike/i.test(context) && !/delta|[δ∆]/i.test(context)) return "strikes";
  const sides = ["calls", "puts"].filter((side) => new RegExp(`\\b${side}?\\b`, "i").test(context));
  if (saysDelta && sides.length === 1) return sides[0];
  // Beside negative deltas, which are puts', the positive ones are calls'.
  if (values.some((value) => value < 0)) return "calls";
  const kinds = saysDelta ? ["calls", "puts"] : Object.keys(KINDS);
  if (!saysDelta && values.some((value) => value > 200)) return "strikes";
  const possible = kinds.filter((kind) => kind === "strikes" || values.every((value) => value < 100));
  if (!possible.length) throw new Unreadable("A delta must be under 100.");
  if (possible.includes(settings.smile)) return settings.smile;
  const message = possible.length > 1 ? "What are the smile's headings?" : "Are the smile's headings prices? Per cent of the forward is not read.";
  throw new Ambiguous(message, "smile", possible.map((kind) => [KINDS[kind], kind]));
}

// 25P and 75C may be strikes or deltas, unless something else says which.
function areStrikes(parts, context, settings) {
  if (parts.some((part) => part.isDelta) || /delta|[δ∆]/i.test(context) || !parts.some((part) => part.side)) return false;
  if (/strike/i.test(context) || parts.some((part) => part.side === "strikes")) return true;
  if (["strikes", "deltas"].includes(settings.sided)) return settings.sided === "strikes";
  throw new Ambiguous("What are the smile's headings?", "sided", [["Strikes", "strikes"], ["Deltas", "deltas"]]);
}

// Gives the service's name for the axis, and each heading's place on it. Deltas become calls'.
export function readAxis(headings, context, settings, notes) {
  const parts = headings.map(({ text }) => partsOf(text));
  const unknown = parts.indexOf(null);
  if (unknown >= 0) throw new Unreadable(`${quoted(headings[unknown].text)} is no strike or delta. Write it as 75, 25DP or 25DC.`);
  const cells = parts.map(({ number }, n) => ({ text: number, line: headings[n].line }));
  const values = readNumbers(cells, settings, notes).map(({ value }) => value);
  if (areStrikes(parts, context, settings)) return { name: "strikes", places: values };
  const settled = parts.every((part, n) => part.side || values[n] === 50 && part.isDelta);
  const kind = settled ? parts.find((part) => part.side)?.side ?? "calls" : kindOf(parts, values, context, settings);
  const sides = parts.map((part, n) => part.side ?? (values[n] < 0 ? "puts" : kind));
  if (sides.every((side) => side === "strikes") && !parts.some((part) => part.isDelta)) return { name: "strikes", places: values };
  if (sides.includes("strikes")) throw new Unreadable("The smile has both strikes and deltas or ATM. Give one kind.");
  const scale = values.some((value, n) => !parts[n].atTheMoney && Math.abs(value) >= 1) ? 100 : 1;
  const places = values.map((value, n) => {
    const size = parts[n].atTheMoney ? 0.5 : Math.abs(value) / scale;
    return tidy(sides[n] === "puts" ? 1 - size : size);
  });
  notes.push("Deltas are forward ones, with no premium adjustment.");
  if (sides.includes("puts")) notes.push("A put's delta is shown as the call's at the same strike.");
  if (parts.some((part) => part.atTheMoney)) notes.push("ATM is a delta of 0.5.");
  return { name: "deltas", places };
}
