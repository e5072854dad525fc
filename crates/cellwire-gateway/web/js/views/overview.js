// All banks and packs at a glance: cards for a household, a table for a fleet.

/** @import { History, Pack } from "../types.js" */
/** @import { Page } from "./shell.js" */
import { Remote } from "../api.js";
import { h, valueOf } from "../dom.js";
import { DAY, MINUTE, count } from "../format.js";
import { redraw } from "../frame.js";
import { loadHistory } from "../history.js";
import { freshnessOf, gatewayNow, site } from "../live.js";
import { bankCard, packCard } from "./cards.js";
import { recentEvents } from "./log.js";
import { blank, button, choice, pageTitle, panel } from "./parts.js";
import { needsAttention, simulatedTag } from "./status.js";
import { bankTable, packTable } from "./table.js";

const MOST_CARDS = 12;
const MOST_BANK_CARDS = 3;
const ROWS_AT_ONCE = 100;
const TREND_POINTS = 120;
const FILTERS = ["All", "Needs attention"];

/** @returns {Page} */
export function overviewPage() {
  const [events, fleet] = [recentEvents(), fleetView()];
  /** @type {Map<string, Remote<History>>} */
  const trends = new Map();

  /** @param {Pack} pack */
  function card(pack) {
    const [trend, to] = [trends.get(pack.id) ?? new Remote(), gatewayNow()];
    trends.set(pack.id, trend);
    if (site.connection === "live") {
      const load = () => loadHistory(pack, { from: to - DAY, to }, TREND_POINTS);
      trend.follow([Math.floor(to / (5 * MINUTE))], load);
    }
    return packCard(pack, trend.value);
  }

  function view() {
    const [packs, banks] = [[...site.packs.values()], site.gateway?.banks ?? []];
    if (packs.length === 0) return noPacks();
    return [
      h(
        "div.heading",
        h("div", pageTitle("Packs"), h("p.note", summary(packs))),
        simulatedTag(site.gateway?.demo ?? false, "Demo: packs and history are simulated"),
      ),
      banks.length > MOST_BANK_CARDS ? panel("Banks", null, bankTable(banks)) : banks.map(bankCard),
      packs.length > MOST_CARDS ? fleet(packs) : h("div.cards", packs.map(card)),
      events(),
    ];
  }

  return { key: "packs", title: () => "Packs", view };
}

/** @param {Pack[]} packs */
function summary(packs) {
  const all = count(packs.length, "pack");
  if (site.connection !== "live") return `${all}, as last seen`;
  const among = (/** @type {(pack: Pack) => boolean} */ test) => packs.filter(test).length;
  const parts = Object.entries({
    live: among((pack) => freshnessOf(pack) === "live"),
    late: among((pack) => freshnessOf(pack) === "stale"),
    offline: among((pack) => !pack.online),
    "with alarms": among((pack) => pack.alarms.length > 0),
  });
  return [all, ...parts.flatMap(([what, many]) => (many ? `${many} ${what}` : []))].join(" · ");
}

/** Rows keep the configuration's order, so that none moves away under a finger. */
function fleetView() {
  let [search, filter, limit] = ["", FILTERS[0], ROWS_AT_ONCE];
  const oninput = (/** @type {Event} */ event) => {
    search = valueOf(event);
    redraw();
  };
  return (/** @type {Pack[]} */ packs) => {
    const wanted = search.trim().toLowerCase();
    const found = packs
      .filter((pack) => `${pack.name} ${pack.id} ${pack.protocol}`.toLowerCase().includes(wanted))
      .filter((pack) => filter === FILTERS[0] || needsAttention(pack));
    const label = "Find a pack";
    return h(
      "section.panel",
      { "aria-label": "Packs" },
      h(
        "header",
        h("input", {
          type: "search",
          value: search,
          placeholder: label,
          "aria-label": label,
          oninput,
        }),
        choice("Show", FILTERS, filter, (chosen) => (filter = chosen)),
      ),
      found.length > 0
        ? packTable(found.slice(0, limit))
        : blank("battery", h("p", wanted ? "No pack matches." : "No pack needs attention.")),
      found.length > limit &&
        h(
          "div.more",
          h("span.note", `${limit} of ${found.length}`),
          button("Show more", () => (limit += ROWS_AT_ONCE)),
        ),
    );
  };
}

function noPacks() {
  return blank(
    "battery",
    pageTitle("No packs yet"),
    h("p", "Name a battery's link when you start the gateway:"),
    h("code", "cellwire serve /dev/ttyUSB0"),
    h("p", h("code", "cellwire scan"), " lists what is connected."),
  );
}
