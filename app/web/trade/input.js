// One field on the page: its control, how its text was read, and what is wrong with it.

import { button, make, say, table } from "../common/elements.js";
import { Ambiguous, Unreadable } from "../reading/faults.js";

const MOST_PREVIEWED = 500;

function controlOf({ name, choices, paste, placeholder, required, suggestions }, id) {
  const shared = { id, name, "aria-describedby": `${id}-error ${id}-reading`, "aria-required": required && "true" };
  if (choices) return make("select", shared, ...Object.entries(choices).map(([value, label]) => new Option(label, value)));
  const text = { ...shared, placeholder, autocomplete: "off", spellcheck: "false" };
  return paste ? make("textarea", { ...text, rows: 3, wrap: "off" }) : make("input", { ...text, list: suggestions && `${id}-list` });
}

export class Input {
  // The answers to doubts about a pasted table, such as { order: "dmy" }.
  settings = {};
  value;

  constructor(field) {
    const id = `trade-${field.name}`;
    this.field = field;
    this.control = controlOf(field, id);
    this.error = make("div", { id: `${id}-error`, class: "error", role: "alert", hidden: true });
    this.reading = make("div", { id: `${id}-reading`, class: "reading" });
    this.element = make(
      "div",
      { class: field.paste || field.wide ? "field wide" : "field" },
      make("label", { for: id }, field.label),
      this.control,
      field.suggestions && make("datalist", { id: `${id}-list` }, ...field.suggestions.map((each) => new Option(each))),
      this.error,
      this.reading,
    );
    // An answer was about the table that was there, and says nothing of the next one.
    this.control.addEventListener("input", ({ inputType }) => {
      const isNew = /Paste|Drop/.test(inputType);
      if (isNew || !this.text) this.settings = {};
      this.unfolded ||= isNew;
      // Back to the dates, once the browser has scrolled to the end of what was pasted.
      if (isNew) requestAnimationFrame(() => this.control.scrollTo(0, 0));
    });
  }

  get text() {
    return this.control.value.trim();
  }

  // Sets `value`, which is undefined if the field is empty, hidden or unreadable, and `fault`.
  read(context) {
    const { choices, read, paste, explain } = this.field;
    this.value = this.fault = undefined;
    if (this.element.hidden || !(this.text || choices)) return this.#show([]);
    try {
      if (choices && !Object.hasOwn(choices, this.text)) throw new Unreadable("This is not one of the choices.");
      if (paste) {
        this.value = paste(this.control.value, this.settings, context);
        return this.#show(this.#preview());
      }
      const { value, meaning } = read ? read(this.text) : { value: this.text };
      this.value = value;
      this.#show([[meaning && `Read as ${meaning}.`, explain?.(value)].filter(Boolean).join(" ")]);
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      this.fault = error;
      this.#show([]);
    }
  }

  #show(children) {
    // Leaving alone what has not changed keeps the keyboard's place in it.
    const key = JSON.stringify([this.value, this.text, this.settings, children.length]);
    if (key !== this.shownKey) this.reading.replaceChildren(...children);
    this.shownKey = key;
  }

  #preview() {
    const { summary, headings, rows } = this.field.preview(this.value);
    const notes = make("p", {}, this.value.notes.join(" "));
    if (Object.keys(this.settings).length) notes.append(" ", button("Undo my answers", () => this.#change({}), { class: "small" }));
    if (!rows.length) return [`Read as ${summary}.`, notes];
    const details = make(
      "details",
      { open: this.unfolded },
      make("summary", {}, `Read as ${summary}`),
      table(`${this.field.label}, as read`, headings, rows.slice(-MOST_PREVIEWED)),
      rows.length > MOST_PREVIEWED && `The last ${MOST_PREVIEWED} are shown.`,
    );
    details.addEventListener("toggle", () => (this.unfolded = details.open));
    return [details, notes];
  }

  #change(settings, text = this.control.value) {
    [this.settings, this.control.value, this.unfolded] = [settings, text, true];
    this.control.focus();
    this.control.dispatchEvent(new Event("input", { bubbles: true }));
  }

  // Takes an Unreadable, or nothing to clear the field of errors.
  complain(fault) {
    const key = fault && JSON.stringify([fault.message, fault.answers]);
    if (key === this.complaintKey) return;
    this.complaintKey = key;
    say(this.error, fault?.message ?? "");
    this.control.ariaInvalid = fault ? "true" : null;
    if (!fault) return;
    this.reveal();
    if (!(fault instanceof Ambiguous)) return;
    const settle = (answer) => (fault.setting === "text" ? this.#change({}, answer) : this.#change({ ...this.settings, [fault.setting]: answer }));
    const answers = fault.answers.map(([label, answer]) => button(label, () => settle(answer), { class: "small" }));
    this.error.append(make("div", { class: "answers" }, ...answers));
  }

  reveal() {
    const fold = this.element.closest("details");
    if (fold) fold.open = true;
  }
}
