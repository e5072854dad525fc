// Numbers and times as text. What is not known stays undefined, and never becomes a zero.

/** @typedef {number | null | undefined} Maybe */

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** With a true minus sign, and none on a zero. @param {number} value @param {number} places */
export function fixed(value, places) {
  const digits = Math.abs(value).toFixed(places);
  return value < 0 && Number(digits) > 0 ? `−${digits}` : digits;
}

/** @param {string} unit @param {number} places */
function quantity(unit, places) {
  return (/** @type {Maybe} */ value) =>
    value == null ? undefined : `${fixed(value, places)} ${unit}`;
}

export const volts = quantity("V", 2);
export const cellVolts = quantity("V", 3);
export const amps = quantity("A", 1);
export const ampHours = quantity("Ah", 1);
export const celsius = quantity("°C", 1);
export const percent = quantity("%", 0);
export const kilowattHours = quantity("kWh", 2);

/** @param {Maybe} value */
export function watts(value) {
  if (value == null) return undefined;
  return Math.abs(value) < 999.5 ? `${fixed(value, 0)} W` : `${fixed(value / 1000, 2)} kW`;
}

/** @param {Maybe} highest @param {Maybe} lowest Both in volts. */
export function spread(highest, lowest) {
  if (highest == null || lowest == null) return undefined;
  return `${fixed((highest - lowest) * 1000, 0)} mV`;
}

/** @param {number} seconds */
export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 59.5) return `${Math.round(seconds)} s`;
  if (minutes < 60) return `${minutes} min`;
  if (minutes >= 48 * 60) return `${Math.round(minutes / 60 / 24)} days`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
}

/** @param {number} number @param {string} noun */
export function count(number, noun) {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}

/** The gateway's messages are clauses. @param {string} text */
export function capital(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** @param {string} text */
export function sentence(text) {
  return capital(text).replace(/\.?$/, ".");
}

/** @param {Intl.DateTimeFormatOptions} options @returns {(time: number) => string} */
function dated(options) {
  return new Intl.DateTimeFormat(undefined, options).format;
}

export const clock = dated({ timeStyle: "short" });
export const exactClock = dated({ timeStyle: "medium" });
export const day = dated({ month: "short", day: "numeric" });
export const month = dated({ month: "short", year: "numeric" });
export const longDay = dated({ dateStyle: "full" });
export const moment = dated({ month: "short", day: "numeric", hour: "numeric", minute: "2-digit" });
export const exactMoment = dated({ dateStyle: "medium", timeStyle: "medium" });
