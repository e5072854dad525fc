// A pack's history: the period, its charts, and its CSV.

/** @import { Measure } from "../chart/chart.js" */
/** @import { History, Pack, Period } from "../types.js" */
import { Remote, causeOf } from "../api.js";
import { chart } from "../chart/chart.js";
import { Cursor } from "../chart/cursor.js";
import { h, valueOf } from "../dom.js";
import { DAY, HOUR, MINUTE, day, exactMoment, moment, sentence } from "../format.js";
import { redraw } from "../frame.js";
import { downloadCsv, loadHistory } from "../history.js";
import { icon } from "../icons.js";
import { gatewayNow, site } from "../live.js";
import { blank, button, callout, choice, panel } from "./parts.js";
import { simulatedTag } from "./status.js";

const POINTS = 360;
const LEAST_REFRESH_MS = 10_000;
/** @type {Record<string, number>} */
const RANGES = {
  "1 h": HOUR,
  "6 h": 6 * HOUR,
  "24 h": DAY,
  "7 d": 7 * DAY,
  "30 d": 30 * DAY,
  "1 y": 365 * DAY,
};
const RESOLUTIONS = { reading: "Readings", minute: "Minutes", hour: "Hours", event: "Events" };

// prettier-ignore
/** @type {Measure[]} */
const MEASURES = [
  { title: "State of charge", unit: "%", places: 0, leastSpan: 100, hue: "green",
    series: [{ key: "soc_pct" }], bounds: [0, 100] },
  { title: "Current", unit: "A", places: 1, leastSpan: 2, hue: "blue",
    series: [{ key: "current_a" }], bounds: [0, 0] },
  { title: "Voltage", unit: "V", places: 2, leastSpan: 0.2, hue: "violet",
    series: [{ key: "voltage_v" }] },
  { title: "Cells", unit: "V", places: 3, leastSpan: 0.04, hue: "orange",
    series: [{ key: "cell_max_v", label: "Highest" }, { key: "cell_min_v", label: "Lowest" }] },
  { title: "Cell spread", unit: "mV", places: 0, leastSpan: 20, hue: "violet",
    series: [{ key: "cell_spread_v" }], bounds: [0, 20], factor: 1000 },
  { title: "Temperature", unit: "°C", places: 1, leastSpan: 4, hue: "orange",
    series: [{ key: "temperature_max_c", label: "Warmest" },
             { key: "temperature_min_c", label: "Coldest" }] },
];

export function pastPanel() {
  /** @type {Remote<History>} */
  const remote = new Remote();
  const [cursor, csv] = [new Cursor({ to: zoomTo, by: zoomBy }), csvControl()];
  /** Undefined until the user or the first answer has chosen. @type {string | undefined} */
  let range;
  /** A period that stands still, instead of the range up to now. @type {Period | undefined} */
  let zoomed;

  function period() {
    const now = gatewayNow();
    return zoomed ?? { from: now - RANGES[range ?? "24 h"], to: now };
  }

  /** @param {Period | undefined} wanted */
  function zoomTo(wanted) {
    zoomed = undefined;
    if (wanted) {
      const span = Math.min(RANGES["1 y"], Math.max(MINUTE, wanted.to - wanted.from));
      const to = Math.min(gatewayNow(), (wanted.from + wanted.to + span) / 2);
      zoomed = { from: to - span, to };
    }
    redraw();
  }

  /** The moment under the cursor stays where it is. @param {number} factor */
  function zoomBy(factor) {
    const { from, to } = period();
    const pivot = Math.min(to, Math.max(from, cursor.time ?? (zoomed ? (from + to) / 2 : to)));
    zoomTo({ from: pivot - (pivot - from) * factor, to: pivot + (to - pivot) * factor });
  }

  /** @param {number} share */
  function pan(share) {
    const { from, to } = period();
    zoomTo({ from: from + (to - from) * share, to: to + (to - from) * share });
  }

  /** @param {Pack} pack */
  function follow(pack) {
    if (site.connection !== "live") return;
    const { from, to } = period();
    const beat = Math.floor(to / Math.max(LEAST_REFRESH_MS, (to - from) / POINTS));
    remote.follow([zoomed, to - from, beat], async () => {
      const history = await loadHistory(pack, { from, to }, POINTS);
      if (range) return history;
      // On a gateway that is minutes old, a day's chart would look empty.
      range = history.points.some((point) => point.time < to - HOUR) ? "24 h" : "1 h";
      return range === "24 h" ? history : loadHistory(pack, period(), POINTS);
    });
  }

  function toolbar() {
    /** @param {Parameters<typeof icon>[0]} name @param {string} label @param {() => void} act */
    const tool = (name, label, act, isOff = false) =>
      button(icon(name), act, { "aria-label": label, title: label, "aria-disabled": isOff });
    return h(
      "div.toolbar",
      choice("Period", Object.keys(RANGES), zoomed ? undefined : range, (chosen) => {
        [range, zoomed, cursor.time] = [chosen, undefined, undefined];
      }),
      h(
        "div.choice",
        { role: "group", "aria-label": "Move and zoom" },
        tool("left", "Earlier", () => pan(-0.5)),
        tool("minus", "Zoom out", () => zoomBy(2)),
        tool("plus", "Zoom in", () => zoomBy(0.5)),
        tool("right", "Later", () => pan(0.5), !zoomed),
      ),
    );
  }

  return (/** @type {Pack} */ pack) => {
    follow(pack);
    const { value: history, error } = remote;
    return panel(
      "History",
      toolbar(),
      h(
        "p.line",
        h("span.note.period", history && periodText(history)),
        simulatedTag(history?.simulated ?? false, "Simulated history"),
        zoomed && button("Reset zoom", () => zoomTo(undefined), { "data-look": "link" }),
      ),
      error && callout("warning", "The history cannot be read.", sentence(error)),
      history ? charts(history, cursor) : !error && blank("chart", h("p", "Loading…")),
      h(
        "footer",
        h(
          "p.note",
          { id: "chart-help" },
          "Lines are means; bands reach from minimum to maximum. ",
          h("span.by-mouse", "Drag to zoom. Arrow keys read values, + and − zoom, Esc resets."),
          h("span.by-touch", "Touch a chart to read values, then + to zoom in there."),
        ),
        csv(pack.id, period),
      ),
    );
  };
}

/** @param {Period} period */
function periodText({ from, to }) {
  const dated = (/** @type {number} */ time) => `${day(time)} ${new Date(time).getFullYear()}`;
  const write = to - from < 10 * MINUTE ? exactMoment : to - from < 60 * DAY ? moment : dated;
  return `${write(from)} – ${write(to)}`;
}

/** @param {History} history @param {Cursor} cursor */
function charts(history, cursor) {
  const figures = MEASURES.flatMap((measure) => chart(measure, history, cursor) ?? []);
  if (figures.length > 0) return h("div.charts", figures);
  return blank(
    "chart",
    h("h3", "No history in this period"),
    h("p", "Readings are recorded while the gateway runs and the pack answers."),
  );
}

function csvControl() {
  let [resolution, isBusy, failure] = ["reading", false, ""];
  const onchange = (/** @type {Event} */ event) => (resolution = valueOf(event));
  return (/** @type {string} */ id, /** @type {() => Period} */ period) => {
    const download = async () => {
      [isBusy, failure] = [true, ""];
      await downloadCsv(id, period(), resolution).catch((error) => (failure = causeOf(error)));
      isBusy = false;
    };
    const options = Object.entries(RESOLUTIONS).map(([value, name]) =>
      h("option", { value }, name),
    );
    return h(
      "div.toolbar",
      h("span.error", { role: "alert" }, failure && `No download: ${failure}.`),
      h("select", { "aria-label": "Rows of the CSV", onchange }, options),
      button([icon("download"), "Download CSV"], download, { "aria-disabled": isBusy }),
    );
  };
}
