// A chart over time. The curves are SVG that stretches to any size; the labels are HTML that does
// not, so nothing has to be measured.

/** @import { History, Period, Point } from "../types.js" */
/** @import { Cursor } from "./cursor.js" */
import { h } from "../dom.js";
import { DAY, exactClock, exactMoment, fixed, moment } from "../format.js";
import { timeTicks, valueTicks } from "./scales.js";

/**
 * @typedef {object} Measure
 * @property {string} title
 * @property {string} unit
 * @property {number} places
 * @property {number} leastSpan
 * @property {{key: string, label?: string}[]} series
 * @property {string} hue
 * @property {number} [factor] From the history's unit to the chart's.
 * @property {[number, number]} [bounds] What the axis always covers.
 */
/** @typedef {{time: number, low: number, mean: number, high: number}} Sample */
/** @typedef {(value: number) => number} Scale To a share of the plot, from 0 to 1. */

const SIZE = 1000;
const LEAST_LINE = 0.005;

/** @param {number} start @param {number} end @returns {Scale} */
function scale(start, end) {
  return (value) => (value - start) / (end - start);
}

/** @param {Point} point @param {string} key @returns {Sample | undefined} */
function sampleOf({ time, values }, key, factor = 1) {
  const mean = values[key];
  if (mean === undefined) return undefined;
  const [low, high] = [values[`${key}_min`] ?? mean, values[`${key}_max`] ?? mean];
  return { time, low: low * factor, mean: mean * factor, high: high * factor };
}

/** The unbroken stretches of a series. @param {Point[]} points @param {string} key */
function runsOf(points, key, factor = 1) {
  /** @type {Sample[][]} */
  const runs = [[]];
  for (const point of points) {
    const sample = sampleOf(point, key, factor);
    if (!sample || point.followsGap) runs.push([]);
    if (sample) runs[runs.length - 1].push(sample);
  }
  return runs.filter((run) => run.length > 0);
}

/**
 * A line for the mean, a band from minimum to maximum, and a wash down to `floor`.
 * @param {Sample[][]} runs @param {Scale} x @param {Scale} y @param {number} [floor]
 */
function curve(runs, x, y, floor) {
  const at = (/** @type {number} */ time, /** @type {number} */ value) =>
    `${(x(time) * SIZE).toFixed(1)} ${((1 - y(value)) * SIZE).toFixed(0)}`;
  const trace = (/** @type {Sample[]} */ run, /** @type {keyof Sample} */ key) =>
    run.map((sample) => at(sample.time, sample[key])).join("L");
  const path = (/** @type {(run: Sample[]) => string} */ draw) => ({ d: runs.map(draw).join("") });
  const wash = (/** @type {Sample[]} */ run, base = floor ?? 0) =>
    `M${at(run[0].time, base)}L${trace(run, "mean")}L${at(run[run.length - 1].time, base)}Z`;
  const band = (/** @type {Sample[]} */ run) =>
    `M${trace(run, "high")}L${trace([...run].reverse(), "low")}Z`;
  const line = (/** @type {Sample[]} */ run) => `M${trace(run, "mean")}`;
  // A run too short to see as a line becomes a dot: a round cap on a step of no length.
  const dot = (/** @type {Sample[]} */ run) =>
    x(run[run.length - 1].time) - x(run[0].time) < LEAST_LINE ? `${line(run)}h0` : "";
  return h(
    "svg.curve",
    { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none", "aria-hidden": true },
    floor !== undefined &&
      h(
        "path.wash",
        path((run) => wash(run)),
      ),
    h("path.band", path(band)),
    h("path.line", path(line)),
    h("path.lone", path(dot)),
  );
}

/** @param {Period} period @param {Scale} x */
function stretch({ from, to }, x) {
  return { "--x": Math.min(x(from), x(to)), "--width": Math.abs(x(to) - x(from)) };
}

/** The state of charge alone, without axes. @param {History} history */
export function sparkline({ points, from, to }) {
  return curve(runsOf(points, "soc_pct"), scale(from, to), scale(0, 100), 0);
}

/** @param {Measure} measure @param {Sample | undefined} sample */
function readout({ places, unit }, sample) {
  if (!sample) return { value: "No data", range: "" };
  const [low, mean, high] = [sample.low, sample.mean, sample.high].map((it) => fixed(it, places));
  return { value: `${mean} ${unit}`, range: low === high ? "" : `${low} to ${high}` };
}

/**
 * Gives nothing if the pack does not report the measure.
 * @param {Measure} measure @param {History} history @param {Cursor} cursor
 */
export function chart(measure, history, cursor) {
  const { points, from, to } = history;
  const series = measure.series
    .map((it) => ({ ...it, runs: runsOf(points, it.key, measure.factor) }))
    .filter((it) => it.runs.length > 0);
  if (series.length === 0) return undefined;

  const samples = series.flatMap((it) => it.runs.flat());
  const [low, high] = [
    Math.min(...samples.map((it) => it.low)),
    Math.max(...samples.map((it) => it.high)),
  ];
  const [least, most] = measure.bounds ?? [low, high];
  const ticks = valueTicks(Math.min(low, least), Math.max(high, most), measure.leastSpan);
  const [x, y] = [scale(from, to), scale(ticks[0].value, ticks[ticks.length - 1].value)];

  const place = cursor.placeIn(history);
  const point = place === undefined ? undefined : points[place];
  const time = point?.time ?? cursor.time;
  const isPointing = time !== undefined && time >= from && time <= to;
  const pointed = series.map(({ key }) => point && sampleOf(point, key, measure.factor));
  const readouts = pointed.map((sample) => readout(measure, sample));
  const ends = new Set([low, high].map((it) => fixed(it, measure.places)));
  const extent = `${[...ends].join(" to ")} ${measure.unit}`;
  const spoken = series.map(({ label = "" }, it) => `${label} ${readouts[it].value}`).join(",");

  return h(
    "figure.chart",
    { key: measure.title, "data-hue": measure.hue },
    h(
      "figcaption",
      h("h3", measure.title),
      series.map(({ label }, it) =>
        h(
          "span.readout",
          { "data-series": it },
          label && h("span.swatch", label),
          isPointing && [h("b", readouts[it].value), !label && h("span", readouts[it].range)],
        ),
      ),
      !isPointing && h("span.readout", extent),
    ),
    h(
      "div.plot",
      {
        role: "slider",
        tabindex: 0,
        "aria-label": `${measure.title} over time`,
        "aria-describedby": "chart-help",
        "aria-valuemin": 0,
        "aria-valuemax": points.length - 1,
        "aria-valuenow": place ?? points.length - 1,
        "aria-valuetext": isPointing ? `${exactMoment(time)}:${spoken}` : extent,
        ...cursor.handlers(history),
      },
      history.gaps.map((gap) => h("div.gap", stretch(gap, x), h("span", "No data"))),
      ticks.map(({ value, label }) =>
        h("div.rule", { "--y": y(value), "data-zero": value === 0 }, h("span", label)),
      ),
      timeTicks(history)
        .filter(({ value }) => x(value) > 0.03 && x(value) < 0.95)
        .map(({ value, label }) => h("span.tick", { "--x": x(value) }, label)),
      series.map(({ runs }, it) =>
        h(
          "div.series",
          { "data-series": it },
          curve(runs, x, y, measure.bounds && 0),
          pointed[it] && h("i.dot", { "--x": x(pointed[it].time), "--y": y(pointed[it].mean) }),
        ),
      ),
      isPointing && [
        cursor.anchor && h("div.selection", stretch({ from: cursor.anchor.time, to: time }, x)),
        h("div.cursor", { "--x": x(time) }),
        h("span.flag", { "--x": x(time) }, (to - from < DAY / 2 ? exactClock : moment)(time)),
      ],
    ),
  );
}
