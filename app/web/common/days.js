// Arithmetic on days such as 2027-03-22. It is all in UTC, so that no clock change moves a day.

export const DAY = 86_400_000;
export const dayOf = (date) => date.toISOString().slice(0, 10);
export const addDays = (day, count) => dayOf(new Date(Date.parse(day) + count * DAY));
export const isWeekday = (day) => new Date(day).getUTCDay() % 6 !== 0;

// The 31st plus one month is the end of a shorter month.
export function addMonths(day, count) {
  const [year, month, date] = day.split("-").map(Number);
  const [same, last] = [Date.UTC(year, month - 1 + count, date), Date.UTC(year, month + count, 0)];
  return dayOf(new Date(Math.min(same, last)));
}

// On the user's own clock.
export function today() {
  const now = new Date();
  return dayOf(new Date(Date.UTC(now.getFullYear(), now.getMonth(), now.getDate())));
}
