// The small panels of a pack's page. One that would be empty is left out.

/** @import { Pack, Reading } from "../types.js" */
/** @import { Fact } from "./parts.js" */
import { ampHours, capital, celsius, duration, kilowattHours, percent } from "../format.js";
import { facts, panel } from "./parts.js";

/** @param {string} title @param {Fact[]} list */
function rows(title, list) {
  const content = facts("rows", list);
  return content && panel(title, null, content);
}

/** @param {string} name @param {number[]} values @returns {Fact[]} */
function probes(name, values = []) {
  return values.map((value, it) => [
    values.length > 1 ? `${name} ${it + 1}` : name,
    celsius(value),
  ]);
}

/** @param {Reading} reading */
export function temperaturesPanel(reading) {
  /** @type {Fact[]} */
  const extremes = [
    ["Warmest", celsius(reading.temperature_max_c)],
    ["Coldest", celsius(reading.temperature_min_c)],
  ];
  return rows("Temperatures", [
    ...(reading.temperatures_c?.length ? probes("Probe", reading.temperatures_c) : extremes),
    ...probes("FETs", reading.mosfet_temperatures_c),
    ["Ambient", celsius(reading.ambient_temperature_c)],
  ]);
}

/** @param {Pack} pack */
export function energyPanel({ reading, energy_in_kwh, energy_out_kwh }) {
  return rows("Energy", [
    ["Total charged", kilowattHours(energy_in_kwh)],
    ["Total discharged", kilowattHours(energy_out_kwh)],
    ["Full capacity", ampHours(reading?.full_ah)],
    ["Rated capacity", ampHours(reading?.design_ah)],
    ["Health", percent(reading?.soh_pct)],
    ["Cycles", reading?.cycles?.toString()],
  ]);
}

/** @param {Reading} reading */
export function identityPanel({ info = {} }) {
  return rows(
    "Identity",
    Object.entries(info).map(([key, value]) => [capital(key), value]),
  );
}

/** @param {Pack} pack */
export function linkPanel({ link, protocol, reading, health }) {
  const { interval_s: interval, poll_s: took } = health;
  return rows("Link", [
    ["Through", link],
    ["Protocol", protocol],
    ["Address", reading?.address?.toString()],
    ["Polled every", interval < 60 ? `${interval} s` : duration(interval)],
    ["A poll takes", took == null ? null : took ? `${Math.round(took * 1000)} ms` : "under 1 ms"],
    ["Failed polls", `${health.failed_polls} of ${health.polls}`],
  ]);
}
