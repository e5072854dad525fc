// The event log: in brief on other pages, and as a page of its own.

/** @import { LogEvent } from "../types.js" */
/** @import { Page } from "./shell.js" */
import { Remote, json } from "../api.js";
import { h } from "../dom.js";
import { capital, exactClock, longDay, moment, sentence } from "../format.js";
import { site } from "../live.js";
import { blank, button, callout, choice, pageTitle, panel, toneIcon } from "./parts.js";
import { SEVERITY_WORDS, packLink } from "./status.js";

const RECENT = 5;
const AT_ONCE = 100;
/** The most that the gateway gives for one request. */
const MAX_PER_REQUEST = 1000;
const GOOD_NEWS = ["online", "alarm_cleared", "recovered"];
/** For the kinds whose messages do not name them. @type {Record<string, string | undefined>} */
const PREFIXES = { offline: "Offline: ", command: "Command ", caution: "Caution: " };
/** @type {Record<string, string[] | undefined>} */
const KINDS = {
  All: undefined,
  Alarms: ["alarm", "alarm_cleared", "caution"],
  Outages: ["online", "offline"],
  Commands: ["command"],
  Gateway: ["problem", "recovered", "clock", "started", "stopped", "deleted", "salvaged"],
};

/** @param {number} count @param {Record<string, string>} filter The gateway's parameters. */
async function newest(count, filter) {
  /** @type {LogEvent[]} */
  const events = [];
  while (events.length < count) {
    const limit = Math.min(MAX_PER_REQUEST, count - events.length);
    const query = new URLSearchParams({ ...filter, limit: `${limit}`, offset: `${events.length}` });
    /** @type {LogEvent[]} */
    const part = await json(`log?${query}`);
    events.push(...part);
    if (part.length < limit) break;
  }
  return events;
}

/** @param {Remote<LogEvent[]>} log @param {number} count @param {Record<string, string>} filter */
function follow(log, count, filter) {
  if (site.connection !== "live") return;
  log.follow([site.logVersion, count, filter], () => newest(count, filter));
}

/** @param {Remote<LogEvent[]>} log @param {boolean} isEmpty */
function remark({ value, error }, isEmpty) {
  if (error) return callout("warning", "The log cannot be read.", sentence(error));
  return isEmpty && blank("info", h("p", value ? "No events to show." : "Loading…"));
}

/** @param {LogEvent} event */
export function eventText({ kind, severity, message }) {
  const prefix = kind === "alarm" ? `${SEVERITY_WORDS[severity]}: ` : (PREFIXES[kind] ?? "");
  return capital(prefix + message);
}

/** @param {LogEvent[]} events @param {(time: number) => string} when @param {boolean} namesPack */
function list(events, when, namesPack) {
  /** Keys must differ, and two events need not. @type {Map<string, number>} */
  const seen = new Map();
  const items = events.map((event) => {
    const { time, pack, kind, severity } = event;
    const tone = GOOD_NEWS.includes(kind) ? "good" : kind === "offline" ? kind : severity;
    const name = `${time} ${pack}`;
    seen.set(name, (seen.get(name) ?? 0) + 1);
    return h(
      "li",
      { key: `${name} ${seen.get(name)}`, "data-tone": tone },
      toneIcon(tone),
      namesPack && h("span.who", pack ? packLink(pack) : "Gateway"),
      h("span.what", eventText(event)),
      h("time", { datetime: time }, when(Date.parse(time))),
    );
  });
  return items.length > 0 && h("ol.log", items);
}

/** The newest few, of one pack or of all. */
export function recentEvents(pack = "") {
  /** @type {Remote<LogEvent[]>} */
  const log = new Remote();
  return () => {
    // Old rows are deleted each hour, which would crowd out everything else.
    follow(log, RECENT, { pack, not_kind: "deleted" });
    const events = log.value ?? [];
    return panel(
      "Recent events",
      h("a", { href: pack ? `#/events/${pack}` : "#/events" }, "See all"),
      remark(log, events.length === 0),
      list(events, moment, !pack),
    );
  };
}

/** @param {string} pack Empty for all. @returns {Page} */
export function eventsPage(pack) {
  /** @type {Remote<LogEvent[]>} */
  let log = new Remote();
  let [filter, limit] = ["All", AT_ONCE];

  /** @param {string} chosen */
  function choose(chosen) {
    filter = chosen;
    limit = AT_ONCE;
    // The events of the last filter must not stand under the new one.
    log = new Remote();
  }

  function view() {
    // One more than is shown tells whether there are older ones.
    follow(log, limit + 1, { pack, kind: KINDS[filter]?.join(",") ?? "" });
    const events = log.value ?? [];
    /** @type {Map<string, LogEvent[]>} */
    const days = new Map();
    for (const event of events.slice(0, limit)) {
      const day = longDay(Date.parse(event.time));
      days.set(day, [...(days.get(day) ?? []), event]);
    }
    const about = pack ? ["Of ", packLink(pack)] : "Alarms, outages and commands, newest first";
    return [
      h(
        "div.heading",
        h("div", pageTitle("Events"), h("p.note", about)),
        choice("Show", Object.keys(KINDS), filter, choose),
      ),
      remark(log, events.length === 0),
      [...days].map(([day, ofDay]) => panel(day, null, list(ofDay, exactClock, !pack))),
      h("div.more", events.length > limit && button("Show older", () => (limit += AT_ONCE))),
    ];
  }

  return { key: "events", title: () => "Events", view };
}
