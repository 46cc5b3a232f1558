// Why something that a person wrote was not read.

export class Unreadable extends Error {}

// The text has several readings, and one click can settle it. Each of `answers` is a label, and the
// value that `setting` then takes.
export class Ambiguous extends Unreadable {
  constructor(message, setting, answers) {
    super(message);
    Object.assign(this, { setting, answers });
  }
}

export const quoted = (text) => `“${text.length > 40 ? `${text.slice(0, 40)}…` : text}”`;

// A cell is its text, and its line if it comes from a table.
export const named = ({ text, line }) => (line ? `Line ${line}: ${quoted(text)}` : quoted(text));
