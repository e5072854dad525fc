// How a pack is doing, in words.

/** @import { Maybe } from "../format.js" */
/** @import { Bank, Pack } from "../types.js" */
import { h } from "../dom.js";
import { count, duration, sentence } from "../format.js";
import { icon } from "../icons.js";
import { ageOf, freshnessOf, gatewayNow, site } from "../live.js";
import { badge } from "./parts.js";

/** Less than this shows as 0.0 A. */
const IDLE_A = 0.05;

export const SEVERITY_WORDS = {
  info: "Note",
  notice: "Notice",
  warning: "Warning",
  critical: "Tripped",
};

/** The first poll has not ended yet. @param {Pack} pack */
export function isStarting(pack) {
  return !pack.online && !pack.last_seen && !pack.health.error;
}

/** @param {Pack} pack */
export function needsAttention(pack) {
  return freshnessOf(pack) !== "live" || pack.alarms.length + pack.cautions.length > 0;
}

/** The one thing to know about a pack. @param {Pack} pack */
export function statusBadge(pack) {
  const [freshness, worst] = [freshnessOf(pack), pack.alarms[0]];
  if (isStarting(pack)) return badge("stale", "Searching");
  if (freshness === "offline" && pack.replacement) return badge("warning", "Another battery");
  if (freshness === "offline") return badge("offline", "Offline");
  if (freshness === "stale") return badge("stale", `${duration(ageOf(pack))} old`);
  if (worst) return badge(worst.severity, SEVERITY_WORDS[worst.severity]);
  if (pack.cautions.length > 0) return badge("warning", "Caution");
  // A pack that reports no alarms at all has not said that it is well.
  return badge("good", pack.reading?.alarms ? "OK" : "Online");
}

/** A bank's totals are as old as the oldest reading in them. @param {Bank} bank */
export function bankStatus({ packs, packs_online, complete, stale, cautions }) {
  const members = packs.flatMap((id) => site.packs.get(id) ?? []);
  // The totals come every 2 s, so they may still count a pack that has just gone offline.
  const online = members.filter((it) => it.online);
  const isLive =
    site.connection === "live" &&
    !stale &&
    online.length >= packs_online &&
    online.every((it) => freshnessOf(it) === "live");
  const counted = `${packs_online} of ${count(packs.length, "pack")}`;
  const isAny = (/** @type {string} */ severity) =>
    members.some((it) => it.alarms[0]?.severity === severity);
  const tag = simulatedTag(members.some((it) => it.simulated));
  if (packs_online === 0) return { freshness: "offline", badge: badge("offline", "Offline"), tag };
  if (!isLive) return { freshness: "stale", badge: badge("stale", "Not live"), tag };
  const badges = [
    isAny("critical") && badge("critical", "A pack has tripped"),
    cautions.length > 0 && badge("warning", "Caution"),
    !complete && badge("warning", `Only ${counted}`),
    !isAny("critical") && isAny("warning") && badge("warning", "A pack has a warning"),
  ].filter(Boolean);
  return { freshness: "live", badge: badges.length > 0 ? badges : badge("good", counted), tag };
}

/** Why a pack has no reading. @param {Pack} pack */
export function absence(pack) {
  if (isStarting(pack)) return "Waiting for its first reading.";
  if (pack.replacement) return "Another battery answers in its place.";
  if (!pack.last_seen) return "It has not answered since the gateway started.";
  const seconds = Math.max(0, gatewayNow() - Date.parse(pack.last_seen)) / 1000;
  return `Last heard ${duration(seconds)} ago.`;
}

/** What is wrong, the worst first. @param {Pack} pack */
export function troubles(pack) {
  return [...pack.alarms.map((alarm) => alarm.description), ...pack.cautions].map(sentence);
}

/** Which way the current goes. @param {Maybe} current @param {boolean} isLive */
export function flow(current, isLive) {
  if (current == null) return undefined;
  const way = current >= IDLE_A ? "up" : current <= -IDLE_A ? "down" : "idle";
  const word = { up: "Charging", down: "Discharging", idle: "Idle" }[way];
  return h(
    "span.flow",
    { "data-way": way },
    icon(way),
    isLive ? word : `Was ${word.toLowerCase()}`,
  );
}

/** A forecast from an old reading would mislead. @param {Pack} pack */
export function forecast(pack) {
  if (freshnessOf(pack) !== "live") return undefined;
  if (pack.time_to_full_s != null) return `Full in ${duration(pack.time_to_full_s)}`;
  if (pack.time_to_empty_s != null) return `Empty in ${duration(pack.time_to_empty_s)}`;
  return undefined;
}

/** @param {boolean} isSimulated */
export function simulatedTag(isSimulated, text = "Simulated") {
  return isSimulated && h("span.tag", text);
}

/** @param {string} id */
export function packLink(id) {
  const pack = site.packs.get(id);
  return pack ? h("a", { href: `#/packs/${id}` }, pack.name) : id;
}
