// A bank or a pack in brief.

/** @import { Bank, BankCell, History, Pack, Reading } from "../types.js" */
/** @import { Fact } from "./parts.js" */
import { sparkline } from "../chart/chart.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { freshnessOf, site } from "../live.js";
import { blank, facts, figure, gauge, meter, toneIcon } from "./parts.js";
import {
  absence,
  bankStatus,
  flow,
  forecast,
  packLink,
  simulatedTag,
  statusBadge,
  troubles,
} from "./status.js";

/** @param {Bank} bank */
export function bankCard(bank) {
  const { freshness, badge, tag } = bankStatus(bank);
  const capacity = format.ampHours(bank.capacity_ah);
  return h(
    "section.panel.hero",
    { key: bank.id, "aria-label": bank.name, "data-freshness": freshness },
    gauge(bank.soc_pct),
    h(
      "div.lead",
      h("div.named", h("h2", bank.name), tag),
      h("p.power", figure(format.watts(bank.power_w) ?? "")),
      h("p.line", flow(bank.current_a, freshness === "live"), badge),
      bank.cautions.map((caution) => h("p.note", format.sentence(caution))),
    ),
    facts("stats", [
      ["Voltage", format.volts(bank.voltage_v)],
      ["Current", format.amps(bank.current_a)],
      ["Remaining", format.ampHours(bank.remaining_ah), capacity && `of ${capacity}`],
      bankCell("Highest cell", bank.cell_max),
      bankCell("Lowest cell", bank.cell_min),
    ]),
  );
}

/** @param {string} label @param {BankCell | null} cell @returns {Fact} */
function bankCell(label, cell) {
  const place = cell && [packLink(cell.pack), cell.number != null && `, cell ${cell.number}`];
  return [label, format.cellVolts(cell?.voltage_v), place];
}

/** @param {Pack} pack @param {History | undefined} trend */
export function packCard(pack, trend) {
  const { reading } = pack;
  const bank = site.gateway?.banks.find((it) => it.packs.includes(pack.id));
  const about = [pack.protocol, bank?.name].filter(Boolean).join(" · ");
  const [trouble, ...others] = troubles(pack);
  const tone = pack.alarms[0]?.severity ?? "warning";
  const hasTrend = trend && trend.points.filter((it) => "soc_pct" in it.values).length > 1;
  return h(
    "article.panel.card",
    { key: pack.id, "aria-label": pack.name, "data-freshness": freshnessOf(pack) },
    h("header", h("h2", packLink(pack.id)), statusBadge(pack)),
    h("p.line", about && h("span.note", about), simulatedTag(pack.simulated)),
    reading ? values(pack, reading) : blank("offline", h("p", absence(pack))),
    trouble &&
      h(
        "p.trouble",
        { "data-tone": tone },
        toneIcon(tone),
        h("span", trouble, others.length > 0 && ` And ${others.length} more.`),
      ),
    hasTrend && h("div.trend", h("span.note", "Charge, last 24 h"), sparkline(trend)),
  );
}

/** @param {Pack} pack @param {Reading} reading */
function values(pack, reading) {
  return [
    h(
      "p.headline",
      h("b", figure(format.percent(reading.soc_pct) ?? "")),
      h("span", figure(format.watts(reading.power_w) ?? "")),
    ),
    meter(reading.soc_pct),
    h(
      "p.line.apart",
      flow(reading.current_a, freshnessOf(pack) === "live"),
      h("span.note", forecast(pack)),
    ),
    facts("stats", [
      ["Voltage", format.volts(reading.voltage_v)],
      ["Current", format.amps(reading.current_a)],
      ["Cell spread", format.spread(reading.cell_max_v, reading.cell_min_v)],
      ["Warmest", format.celsius(reading.temperature_max_c)],
    ]),
  ];
}
