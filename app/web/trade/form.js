// The trade's form: all its inputs, read together, and the errors beside them.

import { make } from "../common/elements.js";
import { restore } from "../common/sharing.js";
import { Unreadable } from "../reading/faults.js";
import { FIELDS, GROUPS } from "./fields.js";
import { Input } from "./input.js";

export const inputs = new Map(FIELDS.map((field) => [field.name, new Input(field)]));
const all = [...inputs.values()];
const firstText = ({ choices }) => Object.keys(choices ?? {})[0] ?? "";
const titleOf = ({ label }) => label.split(/[,:]/)[0];
export const texts = () => Object.fromEntries(all.map(({ field, control }) => [field.name, control.value]));

export function build(host) {
  for (const { title, fields, folded } of GROUPS) {
    const grid = make("div", { class: "fields" }, ...fields.map(({ name }) => inputs.get(name).element));
    host.append(folded ? make("details", { class: "fold" }, make("summary", {}, title), grid) : make("fieldset", {}, make("legend", {}, title), grid));
  }
}

// Replaces the whole trade. What is not given is emptied, and never kept from the trade before.
export function fill(given, settings = {}) {
  for (const input of all) {
    const { name } = input.field;
    restore(input.control, given[name] ?? firstText(input.field));
    input.settings = settings[name] ?? {};
    if (input.control.value !== firstText(input.field)) input.reveal();
  }
}

// Reads every field, and gives the values. Later tables draw on earlier fields.
export function read() {
  const choices = texts();
  const values = {};
  for (const input of all) {
    input.element.hidden = !(input.field.when?.(choices) ?? true);
    input.read({ today: values.valuation_date?.slice(0, 10), curve: values.curve, withVolatilities: !choices.volatilities.trim() });
    values[input.field.name] = input.value;
  }
  return values;
}

// Half a date is no fault while it is being typed, so that field waits.
export function showFaults(typing) {
  for (const input of all) input.complain(input.control === typing ? undefined : input.fault);
}

export function showFaultOf(control) {
  const input = all.find((each) => each.control === control);
  if (input?.fault) input.complain(input.fault);
}

// The values if the trade is whole and readable. Otherwise null, with each fault by its field.
export function readWhole() {
  const values = read();
  for (const input of all.filter((each) => each.field.required && !each.element.hidden && !each.text)) {
    input.fault = new Unreadable("This is needed.");
  }
  if (!inputs.get("volatilities").text && !(values.curve?.entries[0].values.length > 1) && !inputs.get("curve").fault) {
    inputs.get("volatilities").fault = new Unreadable("Give one volatility, such as 30%, or paste a table.");
  }
  if (values.risk_tolerance <= 0) inputs.get("risk_tolerance").fault = new Unreadable("Give a sum above 0.");
  showFaults();
  return all.some((input) => input.fault) ? null : values;
}

export const firstInvalid = () => all.find(({ control }) => control.ariaInvalid)?.control;

// The field with the longest path that is `path` or holds it.
function inputAt(path) {
  const pairs = all.filter((input) => !input.element.hidden).flatMap((input) => [input.field.path, ...(input.field.also ?? [])].map((own) => [own, input]));
  const holding = pairs.filter(([own]) => path === own || path.startsWith(`${own}.`) || path.startsWith(`${own}[`));
  const isOwn = ([own, { field }]) => Number(own === field.path);
  const input = holding.sort((one, other) => other[0].length - one[0].length || isOwn(other) - isOwn(one))[0]?.[1];
  const fromCurve = input?.field.name === "volatilities" && !input.text;
  return fromCurve ? inputs.get("curve") : input;
}

// The service's words, with this form's labels in place of the request's paths.
export function inWords(text) {
  return text.replace(/\b[a-z]+(?:[._][a-z]+)+\b|\baccrued\b/g, (name) => {
    const field = FIELDS.find(({ path }) => `.${path}`.endsWith(`.${name}`));
    // The form asks for the inverse of this one, so "lower it" would mislead.
    if (field?.name === "risk_tolerance") return "the risk aversion (1 ÷ “Risk tolerance”)";
    if (field?.name === "delta_exchange") return "An exchange of delta (“First hedge”)";
    return field ? `“${titleOf(field)}”` : name;
  });
}

// Puts each of the service's faults by its field, and gives them all in words.
export function showRefusal({ errors, message: detail }, { byField = true } = {}) {
  const sentences = errors.map(({ field, message, remedy }) => {
    const input = inputAt(field);
    const line = input?.value?.entries?.[/(?:dates|prices|values|holidays)\[(\d+)\]/.exec(field)?.[1]]?.line;
    const day = /\.(\d{4}-\d\d-\d\d)/.exec(field)?.[1];
    const text = `${line ? `Line ${line}: ` : ""}${day ? `${day}: ` : ""}${inWords(`${message} ${remedy}`)}`;
    if (byField && input && !input.control.ariaInvalid) input.complain(new Unreadable(text));
    return input ? `${titleOf(input.field)}: ${text}` : text;
  });
  return sentences.join(" ") || detail;
}
