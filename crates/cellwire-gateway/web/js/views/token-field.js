// Asks for the token, as part of a form.

import { h } from "../dom.js";
import { setToken } from "../token.js";

/** @param {boolean} wasRefused */
export function tokenField(wasRefused) {
  return h(
    "div.field",
    h("label", { for: "token" }, "Token"),
    h("input", {
      id: "token",
      name: "token",
      type: "password",
      required: true,
      autocomplete: "off",
      "aria-invalid": wasRefused,
      "aria-describedby": "token-help",
    }),
    h("p.error", { role: "alert" }, wasRefused && "The gateway did not accept that token."),
    h(
      "p.note",
      { id: "token-help" },
      "It is in the gateway's configuration or CELLWIRE_TOKEN, or in the link that the gateway ",
      "printed. This browser will remember it.",
    ),
  );
}

/** Keeps the token of a submitted form, if the form asked for one. @param {SubmitEvent} event */
export function takeTokenFrom(event) {
  const given = new FormData(/** @type {HTMLFormElement} */ (event.currentTarget)).get("token");
  if (typeof given === "string") setToken(given.trim());
}
