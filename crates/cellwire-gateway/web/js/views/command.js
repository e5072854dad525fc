// The dialog that confirms a change, sends it, and tells what the pack showed afterwards.

/** @import { Outcome, Pack } from "../types.js" */
/** @import { Tone } from "./parts.js" */
import { Refusal, json } from "../api.js";
import { h, valueOf } from "../dom.js";
import { sentence } from "../format.js";
import { redraw, redrawNow } from "../frame.js";
import { icon } from "../icons.js";
import { freshnessOf, takePack } from "../live.js";
import { setToken, token } from "../token.js";
import { CONTROLS } from "./controls.js";
import { button, callout, unseen } from "./parts.js";
import { takeTokenFrom, tokenField } from "./token-field.js";

/**
 * @typedef {object} Command
 * @property {string} key
 * @property {string} value
 * @property {string} [from] Fixed once it is sent.
 * @property {string} [otherValue] What the other FET is to be, where that has to be named.
 * @property {boolean} [isSending]
 * @property {boolean} [wasTokenRefused]
 * @property {{tone: Tone, headline: string, detail?: string | null}} [result]
 */

/** @type {Record<string, [Tone, string] | undefined>} */
const STATUSES = {
  confirmed: ["good", "Done, and confirmed by the pack."],
  still_off: ["warning", "The FET is still off."],
  not_taken: ["critical", "The pack did not take the change."],
  not_sent: ["warning", "Nothing was changed."],
};
/** @type {[Tone, string]} */
const UNCERTAIN = ["warning", "It is not known whether the change was made."];

/** What a command does to a FET that is in that state already. @type {Record<string, string>} */
const HOLDS = { off: "held off", on: "released" };

/** @type {Record<string, string | undefined>} */
const OTHER_FET = { charge: "discharge", discharge: "charge" };

/**
 * The other FET, if the board sets both at once and nobody knows whether that one is held off.
 * @param {Pack} pack @param {Command} command
 */
function fetInDoubt(pack, command) {
  const other = OTHER_FET[command.key];
  return other && pack.unknown_holds.includes(other) ? other : undefined;
}

/** @param {string} other @param {Command} command */
function askAbout(other, command) {
  const option = (/** @type {string} */ value, /** @type {string} */ text) => {
    const onchange = () => (command.otherValue = value);
    return h("label", h("input", { type: "radio", name: "other", required: true, onchange }), text);
  };
  return h(
    "fieldset.other-fet",
    h("legend", `And the ${other} FET?`),
    h("p.note", "This board sets both FETs at once, and does not show whether that one is held."),
    option("on", "Leave it to the protections"),
    option("off", "Hold it off"),
  );
}

const dialog = () => document.querySelector("dialog");
const focus = (/** @type {string} */ selector) =>
  /** @type {HTMLElement | undefined} */ (dialog()?.querySelector(selector))?.focus();

/** @param {string} id The pack's. */
export function commandDialog(id) {
  /** @type {Command | undefined} */
  let current;

  /** @param {string} key */
  function open(key, value = "") {
    current = undefined;
    redrawNow();
    current = { key, value };
    redrawNow();
    // The first field or Cancel gets the focus, so that a second Enter changes nothing.
    dialog()?.showModal();
  }

  /** @param {Pack} pack */
  function view(pack) {
    const oncancel = (/** @type {Event} */ event) => current?.isSending && event.preventDefault();
    return h(
      "dialog",
      { "aria-labelledby": "command-title", "aria-describedby": "command-change", oncancel },
      current && form(pack, current),
    );
  }

  /** @param {Pack} pack @param {Command} command */
  function form(pack, command) {
    const { label, shown, unit = "", step, effects } = CONTROLS[command.key];
    const { value, result, isSending = false } = command;
    const now = pack.reading ? shown(pack.reading) : undefined;
    const [from, effect] = [command.from ?? now, effects?.[value]];
    const isLive = freshnessOf(pack) === "live";
    const other = fetInDoubt(pack, command);
    const onsubmit = async (/** @type {SubmitEvent} */ event) => {
      event.preventDefault();
      if (!isLive || command.isSending || command.result) return;
      takeTokenFrom(event);
      command.from = now;
      await send(id, command, other);
      redrawNow();
      focus(command.result ? "button" : "#token");
    };
    const oninput = (/** @type {Event} */ event) => {
      command.value = valueOf(event);
      redraw();
    };
    const side = (/** @type {string} */ name, /** @type {string} */ text) =>
      h("span", h("span.note", name), " ", h("b", text));
    const input = { id: "value", type: "number", min: 0, step, required: true, oninput };
    return h(
      "form",
      { onsubmit },
      h("h2", { id: "command-title" }, `${label} of ${pack.name}`),
      h(
        "p.change",
        { id: "command-change" },
        side("From", from ? `${from} ${unit}`.trim() : "unknown"),
        icon("to"),
        unseen(" "),
        side("to", (value === from && HOLDS[value]) || `${value || "…"} ${unit}`.trim()),
      ),
      !result && [
        effect && h("p", effect),
        other && askAbout(other, command),
        step !== undefined &&
          h("div.field", h("label", { for: "value" }, "New value"), h("input", input)),
        !token() && tokenField(command.wasTokenRefused ?? false),
        !isLive && !isSending && callout("stale", "The pack is not live, so it cannot be changed."),
      ],
      h(
        "div.result",
        { role: "status" },
        isSending && callout("stale", "Sending, and reading back…"),
        result && callout(result.tone, result.headline, result.detail && sentence(result.detail)),
      ),
      h(
        "div.actions",
        button(result ? "Close" : "Cancel", () => dialog()?.close(), {
          "aria-disabled": isSending,
        }),
        !result &&
          h(
            "button",
            {
              "data-look": value === "off" ? "danger" : "primary",
              "aria-disabled": !isLive || isSending,
            },
            value === "on" || value === "off" ? `Turn ${value}` : "Change",
          ),
      ),
    );
  }

  return { open, view };
}

/** @param {string} id @param {Command} command @param {string} [other] A FET to name too. */
async function send(id, command, other) {
  command.isSending = true;
  redraw();
  try {
    const pairs = { [command.key]: command.value };
    if (other && command.otherValue) pairs[other] = command.otherValue;
    const body = JSON.stringify(pairs);
    const headers = { "Content-Type": "application/json" };
    conclude(command, await json(`packs/${id}/commands`, { method: "POST", headers, body }));
  } catch (error) {
    const refusal = error instanceof Refusal ? error : undefined;
    if (refusal?.body?.outcomes) {
      conclude(command, refusal.body);
    } else if (refusal?.status === 401) {
      setToken(null);
      [command.wasTokenRefused, command.from] = [true, undefined];
    } else if (refusal?.body?.error) {
      command.result = {
        tone: "warning",
        headline: "Nothing was changed.",
        detail: refusal.message,
      };
    } else {
      // Only the gateway's own refusal shows that nothing was written; a proxy's does not.
      const [tone, headline] = UNCERTAIN;
      command.result = { tone, headline, detail: "the gateway did not answer" };
    }
  }
  command.isSending = false;
}

/**
 * @param {Command} command
 * @param {Pack & {outcomes: Outcome[], warnings: string[], error?: string}} answer
 */
function conclude(command, answer) {
  takePack(answer);
  const outcome = answer.outcomes.at(0);
  const [tone, headline] = STATUSES[outcome?.status ?? "not_sent"] ?? UNCERTAIN;
  command.from = outcome?.from ?? command.from;
  command.value = outcome?.to ?? command.value;
  const details = [outcome?.detail ?? answer.error, ...answer.warnings];
  const detail = details.flatMap((text) => (text ? sentence(text) : [])).join(" ");
  command.result = { tone, headline, detail };
}
