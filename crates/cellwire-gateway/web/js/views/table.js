// Many packs, a row each.

/** @import { Pack, Reading } from "../types.js" */
import { h } from "../dom.js";
import { amps, celsius, percent, spread, volts, watts } from "../format.js";
import { freshnessOf } from "../live.js";
import { meter } from "./parts.js";
import { packLink, simulatedTag, statusBadge, troubles } from "./status.js";

/** @type {[string, (reading: Reading) => string | undefined][]} */
const COLUMNS = [
  ["Power", (it) => watts(it.power_w)],
  ["Voltage", (it) => volts(it.voltage_v)],
  ["Current", (it) => amps(it.current_a)],
  ["Cell spread", (it) => spread(it.cell_max_v, it.cell_min_v)],
  ["Warmest", (it) => celsius(it.temperature_max_c)],
];

/** @param {Pack[]} packs */
export function packTable(packs) {
  const titles = ["Pack", "Status", "Charge", ...COLUMNS.map(([title]) => title)];
  const head = titles.map((title) => h("th", { scope: "col" }, title));
  return h("table.fleet", h("thead", h("tr", head)), h("tbody", packs.map(row)));
}

/** @param {Pack} pack */
function row(pack) {
  const reading = pack.reading ?? {};
  return h(
    "tr",
    { key: pack.id, "data-freshness": freshnessOf(pack) },
    h("th", { scope: "row" }, packLink(pack.id), " ", simulatedTag(pack.simulated)),
    h("td", { title: troubles(pack).join(" ") }, statusBadge(pack)),
    h("td", h("div.charge", meter(reading.soc_pct), h("span", percent(reading.soc_pct)))),
    COLUMNS.map(([, text]) => h("td", text(reading))),
  );
}
