// Numbers and dates as the page writes them: the same for every reader, whatever their language.

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const NONE = "–";
const formats = new Map(); // Making a format takes far longer than using it.

function written(number, options) {
  if (number == null) return NONE;
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en-US", options));
  return formats.get(key).format(number).replace(/^-(?=[0.]*$)/, "");
}

export const exact = (number) => written(number, { maximumSignificantDigits: 12 });
export const fixed = (number, decimals) => written(number, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
export const quotedPrice = (number) => written(number, { minimumFractionDigits: 2, maximumFractionDigits: 10 });
export const compact = (number) => written(number, { notation: "compact", maximumSignificantDigits: 4 }).replace("K", "k").replace("M", "m").replace("B", "bn");
export const percent = (fraction) => `${exact(100 * fraction)} %`;

// To so many significant digits, but never rounding whole units away.
export function rounded(number, digits = 4) {
  if (Math.abs(number) >= 10 ** (digits - 1)) return fixed(number, 0);
  return number && Math.abs(number) < 1e-7 ? number.toExponential(digits - 1) : written(number, { maximumSignificantDigits: digits });
}

// As many decimals as the error leaves meaningful, up to about six digits of the largest price.
export const decimalsFor = (error, largest) => Math.max(Math.floor(-Math.log10(Math.max(error, 1e-6 * largest, 1e-12))), 0);

export const monthName = (day) => MONTHS[day.slice(5, 7) - 1];
export const date = (moment) => `${Number(moment.slice(8, 10))} ${monthName(moment)} ${moment.slice(0, 4)} ${moment.slice(11)}`.trim();
export const counted = (count, noun, plural = `${noun}s`) => `${exact(count)} ${count === 1 ? noun : plural}`;
