// Shows the battery that answers in a pack's place, and lets the owner accept it.

/** @import { Pack } from "../types.js" */
import { Refusal, causeOf, json } from "../api.js";
import { h } from "../dom.js";
import { sentence } from "../format.js";
import { redraw } from "../frame.js";
import { site, takePack } from "../live.js";
import { setToken, token } from "../token.js";
import { callout, facts, panel } from "./parts.js";
import { takeTokenFrom, tokenField } from "./token-field.js";

/** @param {string} id The pack's. */
export function replacementPanel(id) {
  let isSending = false;
  let wasTokenRefused = false;
  /** @type {string | undefined} */
  let failure;

  /** @param {SubmitEvent} event */
  async function onsubmit(event) {
    event.preventDefault();
    if (isSending) return;
    takeTokenFrom(event);
    isSending = true;
    failure = undefined;
    try {
      takePack(await json(`packs/${id}/accept`, { method: "POST" }));
    } catch (error) {
      wasTokenRefused = error instanceof Refusal && error.status === 401;
      if (wasTokenRefused) setToken(null);
      else failure = causeOf(error);
    }
    isSending = false;
    redraw();
  }

  function acceptance() {
    if (!site.gateway?.takes_commands) {
      return h("p", "To accept it, run ", h("code", `cellwire accept ${id}`), " on the gateway.");
    }
    return h(
      "form",
      { onsubmit },
      !token() && tokenField(wasTokenRefused),
      failure && callout("warning", "Nothing was changed.", sentence(failure)),
      h("button", { "data-look": "primary", "aria-disabled": isSending }, "Accept as replacement"),
    );
  }

  return (/** @type {Pack} */ pack) => {
    if (!pack.replacement) return undefined;
    const { known, found, difference } = pack.replacement;
    const advice = pack.online
      ? "A sense wire has probably failed. Accept it only if cells were taken out on purpose."
      : "Until it is accepted, it is not shown, takes no command and enters no history. If " +
        "cables or adapters were swapped, put them back, and name adapters by /dev/serial/by-id.";
    return panel(
      pack.online ? "The board counts fewer cells" : "Another battery answers",
      null,
      h(
        "div.replacement",
        h("p", sentence(difference), " ", advice),
        facts("rows", [
          ["This pack was", known],
          ["What answers is", found],
        ]),
        acceptance(),
      ),
    );
  };
}
