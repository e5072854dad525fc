// Round numbers and round times for a chart's axes.

/** @import { Period } from "../types.js" */
import { DAY, HOUR, MINUTE, clock, day, exactClock, fixed, month } from "../format.js";

/** @typedef {{value: number, label: string}} Tick */

const MOST_TIME_TICKS = 5;
const TIME_STEPS = [
  ...[15, 30].map((seconds) => seconds * 1000),
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * MINUTE),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR),
  ...[1, 2, 4, 7, 14].map((days) => days * DAY),
];

/**
 * Ticks whose first and last enclose the values.
 * @param {number} low @param {number} high
 * @param {number} leastSpan Keeps the noise of a steady value from filling the chart.
 * @returns {Tick[]}
 */
export function valueTicks(low, high, leastSpan) {
  const padding = Math.max(0, leastSpan - (high - low)) / 2;
  const [bottom, top] = [low < 0 ? low - padding : Math.max(0, low - padding), high + padding];
  const rough = (top - bottom) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((it) => it * power >= rough * 0.75) ?? 10);
  const [first, last] = [Math.floor(bottom / step + 1e-9), Math.ceil(top / step - 1e-9)];
  const places = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  return Array.from({ length: last - first + 1 }, (_, place) => {
    const value = (first + place) * step;
    return { value, label: fixed(value, places) };
  });
}

/** Ticks on round local times. @param {Period} period @returns {Tick[]} */
export function timeTicks({ from, to }) {
  const rough = (to - from) / MOST_TIME_TICKS;
  const step = TIME_STEPS.find((it) => it >= rough);
  if (!step) return monthTicks({ from, to }, Math.ceil(rough / (31 * DAY)));
  const ticks = [];
  // Counting on the wall clock keeps ticks round across a change to summer time.
  const zone = (/** @type {number} */ time) => new Date(time).getTimezoneOffset() * MINUTE;
  for (let wall = Math.ceil((from - zone(from)) / step) * step; ; wall += step) {
    const value = wall + zone(wall + zone(wall));
    if (value > to) return ticks;
    const write = wall % DAY === 0 ? day : step < MINUTE ? exactClock : clock;
    ticks.push({ value, label: write(value) });
  }
}

/** @param {Period} period @param {number} months */
function monthTicks({ from, to }, months) {
  const [start, ticks] = [new Date(from), /** @type {Tick[]} */ ([])];
  for (let place = Math.ceil(start.getMonth() / months) * months; ; place += months) {
    const value = new Date(start.getFullYear(), place).getTime();
    if (value > to) return ticks;
    if (value >= from) ticks.push({ value, label: month(value) });
  }
}
