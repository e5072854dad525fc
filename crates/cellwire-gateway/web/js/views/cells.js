// The cells of a pack, as bars.

/** @import { Reading } from "../types.js" */
import { h } from "../dom.js";
import { cellVolts, count, fixed, spread } from "../format.js";
import { icon } from "../icons.js";
import { facts, panel, unseen } from "./parts.js";

/** The scale moves in steps, so that bars do not dance, and a few millivolts look small. */
const STEP_V = 0.025;
const MOST_IN_A_ROW = 16;

/** @param {Reading} reading */
export function cellsPanel(reading) {
  const { cells_v: cells = [], cell_max_v: highest, cell_min_v: lowest, balancing } = reading;
  /** Doubles as the bars' legend. @param {"up" | "down"} mark @param {number} [number] */
  const which = (mark, number) => number !== undefined && [icon(mark), `Cell ${number}`];
  const summary = facts("stats", [
    ["Spread", spread(highest, lowest)],
    ["Highest", cellVolts(highest), which("up", reading.cell_max_number)],
    ["Lowest", cellVolts(lowest), which("down", reading.cell_min_number)],
    [
      "Balancing",
      balancing && (balancing.length > 0 ? count(balancing.length, "cell") : "None"),
      balancing?.[0] !== undefined && [
        icon("balance"),
        `Cell${balancing.length > 1 ? "s" : ""} ${balancing.join(", ")}`,
      ],
    ],
  ]);
  if (cells.length === 0) {
    const note = h("span.note", "This pack reports only its highest and lowest cell");
    return summary && panel("Cells", note, summary);
  }

  const [least, most] = [Math.min(...cells), Math.max(...cells)];
  // One high cell must not make all the others look empty.
  const room = Math.max(STEP_V, (most - least) / 2);
  const floor = Math.max(0, Math.floor((least - room) / STEP_V) * STEP_V);
  const ceiling = (Math.floor(most / STEP_V) + 1) * STEP_V;
  const rows = Math.ceil(cells.length / MOST_IN_A_ROW);
  return panel(
    "Cells",
    h("span.note", `Bars from ${fixed(floor, 3)} to ${cellVolts(ceiling)}`),
    summary,
    h(
      "ol.cells",
      { "--across": Math.ceil(cells.length / rows) },
      cells.map((volts, place) =>
        bar(reading, place + 1, volts, (volts - floor) / (ceiling - floor)),
      ),
    ),
  );
}

/** @param {Reading} reading @param {number} number @param {number} volts @param {number} share */
function bar(reading, number, volts, share) {
  const [isHighest, isLowest] = [
    number === reading.cell_max_number,
    number === reading.cell_min_number,
  ];
  const rank = isHighest === isLowest ? undefined : isHighest ? "highest" : "lowest";
  const isBalancing = reading.balancing?.includes(number);
  return h(
    "li",
    { "--share": share, "data-rank": rank, "data-balancing": isBalancing },
    h("span.number", unseen("Cell "), `${number}`, unseen(": ")),
    h(
      "span.bar",
      h("i"),
      h("span.marks", isBalancing && icon("balance"), rank && icon(isHighest ? "up" : "down")),
    ),
    h("span.volts", fixed(volts, 3)),
    unseen([" V", rank, isBalancing && "balancing"].filter(Boolean).join(", ")),
  );
}
