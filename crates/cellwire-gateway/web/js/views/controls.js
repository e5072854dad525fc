// A pack's FETs, and the buttons for whatever it lets the gateway change.

/** @import { Pack, Reading } from "../types.js" */
import { h } from "../dom.js";
import { icon } from "../icons.js";
import { freshnessOf, site } from "../live.js";
import { button, panel } from "./parts.js";

/**
 * @typedef {object} Control
 * @property {string} label
 * @property {(reading: Reading) => string | undefined} shown Its value now, without the unit.
 * @property {string} [unit]
 * @property {number} [step] It takes a number in these steps.
 * @property {Record<string, string | undefined>} [effects] What each of its values brings about.
 */
/** @typedef {(key: string, value?: string) => void} Ask */

const onOrOff = (/** @type {boolean | undefined} */ isOn) =>
  isOn === undefined ? undefined : isOn ? "on" : "off";

/** @type {Record<string, Control>} */
export const CONTROLS = {
  charge: {
    label: "Charge FET",
    shown: (it) => onOrOff(it.charge_fet),
    effects: {
      off: "The pack will take no charge until this is turned on again.",
      on: "The pack can charge again, unless a protection keeps the FET off.",
    },
  },
  discharge: {
    label: "Discharge FET",
    shown: (it) => onOrOff(it.discharge_fet),
    effects: {
      off:
        "Everything that this pack powers loses its supply. If that includes the gateway or its " +
        "network, you cannot turn it on again from here.",
      on: "The pack supplies its loads again, unless a protection keeps the FET off.",
    },
  },
  remaining_ah: {
    label: "Remaining charge",
    shown: (it) => it.remaining_ah?.toString(),
    unit: "Ah",
    step: 0.001,
  },
  full_ah: {
    label: "Full capacity",
    shown: (it) => it.full_ah?.toString(),
    unit: "Ah",
    step: 0.001,
  },
  cycles: { label: "Cycle count", shown: (it) => it.cycles?.toString(), step: 1 },
  clock: {
    label: "Board's clock",
    shown: (it) => it.vendor?.clock?.toString().replace("T", " "),
    effects: { now: "The board's clock is set to the gateway's local time." },
  },
};
const FETS = ["charge", "discharge"];

/** @param {Pack} pack @param {Reading} reading @param {Ask} ask */
export function controlsPanel(pack, reading, ask) {
  const allowed = site.gateway?.takes_commands ? pack.controls : [];
  const fets = FETS.filter((key) => CONTROLS[key].shown(reading) || allowed.includes(key));
  const others = allowed.filter((key) => key in CONTROLS && !FETS.includes(key));
  if (fets.length + others.length === 0) return undefined;

  /** @param {string} key @param {string} verb @param {string} [value] */
  const action = (key, verb, value) =>
    button(verb, () => ask(key, value), {
      "aria-label": `${verb}: ${CONTROLS[key].label}`,
      "aria-haspopup": "dialog",
      "aria-disabled": freshnessOf(pack) !== "live",
    });

  /** @param {string} key */
  function fet(key) {
    const state = CONTROLS[key].shown(reading);
    // A FET that a protection has off can still be held, and a held one may conduct.
    const mayBeTripped = state === "off" && pack.alarms.some((it) => it.severity === "critical");
    const mayBeHeld =
      pack.alarms.some((it) => it.kind === "fet_held_off") &&
      FETS.every((it) => CONTROLS[it].shown(reading) === "on");
    const to = state === "on" ? "off" : "on";
    return h(
      "li.fet",
      { key, "data-state": state },
      icon(state === "off" ? "offline" : "power"),
      h("p", h("span", CONTROLS[key].label), " ", h("b", state)),
      allowed.includes(key) && [
        mayBeTripped && action(key, "Hold off", "off"),
        mayBeHeld && action(key, "Release", "on"),
        !state && action(key, "Turn off", "off"),
        action(key, `Turn ${to}`, to),
      ],
    );
  }

  /** @param {string} key */
  function other(key) {
    const { label, shown, unit = "", step } = CONTROLS[key];
    const value = shown(reading);
    return h(
      "li",
      { key },
      h("p", h("span", label), " ", value && h("span.note", `${value} ${unit}`)),
      step ? action(key, "Change") : action(key, "Set", "now"),
    );
  }

  return panel(
    allowed.length > 0 ? "Controls" : "Switches",
    null,
    h("ul.controls", fets.map(fet), others.map(other)),
    fets.some((key) => !allowed.includes(key)) && h("p.note", whyReadOnly(pack)),
  );
}

/** @param {Pack} pack */
function whyReadOnly(pack) {
  if (pack.controls.length === 0) {
    return "Read only. Switching needs allow_control for this pack, and a board that can do it.";
  }
  return site.gateway?.takes_commands
    ? "This pack's protocol cannot switch its FETs."
    : "Read only. The gateway takes no commands until it has a token.";
}
