// The paper's inputs: their fields, the request that they stand for, and errors beside them.

import { at, make } from "../common/elements.js";
import { restore as restoreControl } from "../common/sharing.js";

// Each field is its name, its label, and its first value or its choices.
const BLOCKS = [
  ["option", "Option", [
    ["type", "Type", ["call", "put"]],
    ["average", "Average", ["arithmetic", "geometric"]],
    ["strike", "Strike", "100"],
    ["maturity", "Maturity, years", "1"],
    ["fixing_count", "Fixings, if discrete", ""],
    ["quantity", "Quantity", "1"],
  ]],
  ["market", "Market", [
    ["spot", "Spot", "100"],
    ["volatility", "Volatility", "20%"],
    ["rate", "Rate", "5%"],
    ["dividend_yield", "Dividend yield", "0%"],
  ]],
  ["impact", "Impact", [
    ["transient", "Transient, per lot", "0.05"],
    ["permanent", "Permanent, per lot", "0.025"],
    ["decay", "Decay, a year", "1"],
    ["noise", "Order-flow noise", "0.5"],
    ["correlation", "Correlation", "0"],
    ["initial_state", "State today, lots", "0"],
  ]],
  ["execution", "Execution", [
    ["buy_cost", "Buying cost", "0.5"],
    ["sell_cost", "Selling cost", "0.5"],
    ["min_rate", "Lowest rate, lots a year", "-5"],
    ["max_rate", "Highest rate, lots a year", "5"],
    ["cost_exponent", "Cost exponent", "1"],
  ]],
  ["simulate", "Bands", [["paths", "Paths (empty: no bands)", "1000"]]],
];

const controls = () => [...at("paper").querySelectorAll("[name*='.']")];
export const control = (name) => controls().find((each) => each.name === name);

export function build() {
  for (const [block, title, fields] of BLOCKS) {
    const labels = fields.map(([field, label, first]) => {
      const name = `${block}.${field}`;
      if (Array.isArray(first)) {
        return make("label", {}, label, make("select", { name }, ...first.map((each) => new Option(each))));
      }
      if (block !== "simulate") control("sweep.field").add(new Option(`${title}: ${label}`, name));
      return make("label", {}, label, make("input", { name, value: first, autocomplete: "off" }));
    });
    at("paper-fields").append(make("fieldset", {}, make("legend", {}, title), make("div", { class: "fields" }, ...labels)));
  }
}

// Text that is no number goes as it is, and the service says what is wrong with it.
export function value(name) {
  const text = control(name).value.trim().replace("−", "-");
  const found = /^([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(%?)$/i.exec(text);
  const number = found && Number((found[1] / (found[2] ? 100 : 1)).toPrecision(15));
  return found && Number.isFinite(number) ? number : text;
}

export function request() {
  const body = {};
  for (const [block, , fields] of BLOCKS) {
    const pairs = fields.map(([field]) => [field, value(`${block}.${field}`)]);
    body[block] = Object.fromEntries(pairs.filter(([, given]) => given !== ""));
  }
  if ("paths" in body.simulate) body.simulate.steps = 100;
  else delete body.simulate;
  return body;
}

export const fragment = () => "#" + new URLSearchParams(controls().map((each) => [each.name, each.value]));

// What a link leaves out takes its first value. Gives the names that are no field's.
export function restore(parameters) {
  for (const form of at("paper").querySelectorAll("form")) form.reset();
  for (const [name, text] of parameters) {
    if (control(name)) restoreControl(control(name), text);
  }
  return [...parameters.keys()].filter((name) => name !== "view" && !control(name));
}

export function clearErrors() {
  for (const each of at("paper").querySelectorAll("label .error")) each.remove();
  for (const each of controls()) each.removeAttribute("aria-invalid");
}

// Returns the faults that belong to no field on the page.
export function showErrors(faults) {
  return faults.filter(({ field, message, remedy }) => {
    const input = control(field.replace("vary[0]", "sweep"));
    const advice = /JSON number/.test(remedy) ? "Write it as 0.2 or 20%." : remedy;
    input?.setAttribute("aria-invalid", "true");
    input?.after(make("span", { class: "error", role: "alert" }, `${message} ${advice}`));
    return !input;
  });
}
