// Many packs or banks, a row each.

/** @import { Child } from "../dom.js" */
/** @import { Maybe } from "../format.js" */
/** @import { Bank, Pack } from "../types.js" */
import { h } from "../dom.js";
import { ampHours, amps, celsius, percent, spread, volts, watts } from "../format.js";
import { freshnessOf } from "../live.js";
import { meter } from "./parts.js";
import { bankStatus, packLink, simulatedTag, statusBadge, troubles } from "./status.js";

const SHARED_TITLES = ["Status", "Charge", "Power", "Voltage", "Current", "Cell spread"];

/** @param {Pack[]} packs */
export function packTable(packs) {
  const rows = packs.map((pack) => {
    const reading = pack.reading ?? {};
    return h(
      "tr",
      { key: pack.id, "data-freshness": freshnessOf(pack) },
      h("th", { scope: "row" }, packLink(pack.id), " ", simulatedTag(pack.simulated)),
      h("td", { title: troubles(pack).join(" ") }, statusBadge(pack)),
      totals(reading),
      h("td", spread(reading.cell_max_v, reading.cell_min_v)),
      h("td", celsius(reading.temperature_max_c)),
    );
  });
  return table(["Pack", ...SHARED_TITLES, "Warmest"], rows);
}

/** @param {Bank[]} banks */
export function bankTable(banks) {
  const rows = banks.map((bank) => {
    const { freshness, badge, tag } = bankStatus(bank);
    return h(
      "tr",
      { key: bank.id, "data-freshness": freshness },
      h("th", { scope: "row" }, bank.name, " ", tag),
      h("td", badge),
      totals(bank),
      h("td", spread(bank.cell_max?.voltage_v, bank.cell_min?.voltage_v)),
      h("td", ampHours(bank.remaining_ah)),
    );
  });
  return table(["Bank", ...SHARED_TITLES, "Remaining"], rows);
}

/** @param {string[]} titles @param {Child} rows */
function table(titles, rows) {
  const head = titles.map((title) => h("th", { scope: "col" }, title));
  return h("table.fleet", h("thead", h("tr", head)), h("tbody", rows));
}

/** @param {{soc_pct?: Maybe, power_w?: Maybe, voltage_v?: Maybe, current_a?: Maybe}} values */
function totals({ soc_pct, power_w, voltage_v, current_a }) {
  return [
    h("td", h("div.charge", meter(soc_pct), h("span", percent(soc_pct)))),
    h("td", watts(power_w)),
    h("td", volts(voltage_v)),
    h("td", amps(current_a)),
  ];
}
