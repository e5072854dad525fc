// One pack's page.

/** @import { Pack, Reading } from "../types.js" */
/** @import { Page } from "./shell.js" */
import { h } from "../dom.js";
import * as format from "../format.js";
import { icon } from "../icons.js";
import { ageOf, freshnessOf, site } from "../live.js";
import { cellsPanel } from "./cells.js";
import { commandDialog } from "./command.js";
import { controlsPanel } from "./controls.js";
import { energyPanel, identityPanel, linkPanel, temperaturesPanel } from "./details.js";
import { recentEvents } from "./log.js";
import { blank, callout, facts, figure, gauge, pageTitle } from "./parts.js";
import { pastPanel } from "./past.js";
import { replacementPanel } from "./replacement.js";
import * as status from "./status.js";

/** @param {string} id @returns {Page} */
export function packPage(id) {
  const [past, events, command] = [pastPanel(), recentEvents(id), commandDialog(id)];
  const replacement = replacementPanel(id);

  function view() {
    const pack = site.packs.get(id);
    if (!pack) {
      return blank("battery", pageTitle("No such pack"), h("a", { href: "#/" }, "See all packs"));
    }
    const { reading } = pack;
    const about = [reading?.info?.model, pack.protocol].filter(Boolean).join(" · ");
    return [
      h(
        "div.heading",
        h("a.back", { href: "#/", "aria-label": "All packs" }, icon("left")),
        h(
          "div",
          pageTitle(pack.name),
          h("p.line", about && h("span.note", about), status.simulatedTag(pack.simulated)),
        ),
        status.statusBadge(pack),
      ),
      h(
        "div.present",
        { "data-freshness": freshnessOf(pack) },
        notices(pack),
        replacement(pack),
        reading
          ? [
              summary(pack, reading),
              h("div.columns", cellsPanel(reading), controlsPanel(pack, reading, command.open)),
            ]
          : !pack.replacement && offline(pack),
      ),
      past(pack),
      h(
        "div.details",
        { "data-freshness": freshnessOf(pack) },
        reading && temperaturesPanel(reading),
        energyPanel(pack),
        reading && identityPanel(reading),
        linkPanel(pack),
      ),
      events(),
      command.view(pack),
    ];
  }

  return { key: `pack ${id}`, title: () => site.packs.get(id)?.name ?? id, view };
}

/** @param {Pack} pack */
function notices(pack) {
  const { error } = pack.health;
  const age = `The last reading is ${format.duration(ageOf(pack))} old.`;
  return [
    freshnessOf(pack) === "stale" &&
      callout("stale", "These values are not live.", [age, error && ` ${format.sentence(error)}`]),
    pack.alarms.map(({ severity, description }) =>
      callout(severity, `${status.SEVERITY_WORDS[severity]}:`, [
        format.sentence(description),
        severity === "critical" && " The board's protection has stepped in.",
      ]),
    ),
    pack.cautions.map((caution) => callout("warning", "Caution:", format.sentence(caution))),
  ];
}

/** @param {Pack} pack @param {Reading} reading */
function summary(pack, reading) {
  const capacity = format.ampHours(reading.full_ah ?? reading.design_ah);
  return h(
    "section.panel.hero",
    { "aria-label": "Now" },
    gauge(reading.soc_pct),
    h(
      "div.lead",
      status.flow(reading.current_a, freshnessOf(pack) === "live"),
      h("p.power", figure(format.watts(reading.power_w) ?? "")),
      h("p.note", status.forecast(pack)),
    ),
    facts("stats", [
      ["Voltage", format.volts(reading.voltage_v)],
      ["Current", format.amps(reading.current_a)],
      ["Remaining", format.ampHours(reading.remaining_ah), capacity && `of ${capacity}`],
      ["Warmest", format.celsius(reading.temperature_max_c)],
      ["Health", format.percent(reading.soh_pct)],
    ]),
  );
}

/** @param {Pack} pack */
function offline(pack) {
  const { error } = pack.health;
  return h(
    "section.panel",
    blank(
      "offline",
      h("h2", status.isStarting(pack) ? "Searching for this pack" : "This pack is offline"),
      h("p", `${status.absence(pack)} The gateway keeps trying.`),
      error && h("code", error),
    ),
  );
}
