// Fetches a pack's past, and finds the stretches in which nothing was recorded.

/** @import { History, Pack, Period, Point } from "./types.js" */
import { json, request } from "./api.js";

/** @param {Period} period */
function query({ from, to }) {
  return `from=${new Date(from).toISOString()}&to=${new Date(to).toISOString()}`;
}

/** @param {Pack} pack @param {Period} period @param {number} count @returns {Promise<History>} */
export async function loadHistory(pack, period, count) {
  const answer = await json(`packs/${pack.id}/history?${query(period)}&points=${count}`);
  /** @type {Point[]} */
  const points = answer.points.map((/** @type {any} */ values) => ({
    time: Date.parse(values.time),
    followsGap: values.follows_gap === true,
    values,
  }));
  const step = Math.max((period.to - period.from) / count, pack.health.interval_s * 1000);
  return { ...period, points, gaps: gapsOf(points, period, step), simulated: answer.simulated };
}

/** @param {Point[]} points @param {Period} period @param {number} step @returns {Period[]} */
function gapsOf(points, { from, to }, step) {
  if (points.length === 0) return [{ from, to }];
  const steps = points.slice(1).map((point, place) => ({
    from: points[place].time,
    to: point.time,
    isGap: point.followsGap,
  }));
  // The gateway marks gaps between points. At either end, one is what is well over a usual step.
  const usual = Math.max(step, ...steps.filter((it) => !it.isGap).map((it) => it.to - it.from));
  const ends = [
    { from, to: points[0].time },
    { from: points[points.length - 1].time, to },
  ];
  return [...ends.filter((it) => it.to - it.from > 3 * usual), ...steps.filter((it) => it.isGap)];
}

/**
 * A plain link could not send the token.
 * @param {string} id @param {Period} period @param {string} resolution
 */
export async function downloadCsv(id, period, resolution) {
  const response = await request(
    `packs/${id}/history.csv?${query(period)}&resolution=${resolution}`,
  );
  const link = document.createElement("a");
  [link.href, link.download] = [URL.createObjectURL(await response.blob()), `${id}.csv`];
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
