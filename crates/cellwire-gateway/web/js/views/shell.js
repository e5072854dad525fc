// What surrounds every page, and what stands in for it while the gateway is out of reach.

/** @import { Child } from "../dom.js" */
import { h } from "../dom.js";
import { sentence } from "../format.js";
import { icon } from "../icons.js";
import { connect, site } from "../live.js";
import { setToken, token } from "../token.js";
import { eventText } from "./log.js";
import { badge, blank, button, callout, pageTitle } from "./parts.js";
import { takeTokenFrom, tokenField } from "./token-field.js";

/** @typedef {{key: string, title: () => string, view: () => Child}} Page */

const CONNECTIONS = {
  connecting: badge("stale", "Connecting"),
  live: badge("good", "Live"),
  lost: badge("critical", "Disconnected"),
  locked: badge("offline", "Locked"),
};

/** @param {Page} page @returns {Child[]} */
export function shell(page) {
  const { gateway, news } = site;
  const source = site.packs.get(news?.pack ?? "")?.name ?? "Gateway";
  return [
    topBar(page),
    h("div.lost", { role: "alert" }, gateway && site.connection === "lost" && lost()),
    h(
      "main",
      { key: page.key },
      h(
        "div.problems",
        { role: "status" },
        gateway?.problems.map((it) =>
          callout("warning", "The gateway has a problem.", sentence(it)),
        ),
      ),
      gateway ? page.view() : site.connection === "locked" ? locked() : unreached(),
    ),
    gateway && h("footer", `Cellwire ${gateway.version} · ${gateway.name}`),
    // Values change too often to be read aloud. Events do not.
    h("p.unseen", { "aria-live": "polite" }, news && `${source}: ${eventText(news)}`),
  ];
}

/** @param {Page} page */
function topBar(page) {
  const tab = (/** @type {string} */ href, /** @type {string} */ name, isCurrent = false) =>
    h("a", { href, "aria-current": isCurrent ? "page" : undefined }, name);
  const forget = () => {
    setToken(null);
    connect();
  };
  return h(
    "header.top",
    h("a.brand", { href: "#/" }, h("img", { src: "icon.svg", alt: "" }), h("span", "Cellwire")),
    site.gateway &&
      h(
        "nav",
        tab("#/", "Packs", page.key !== "events"),
        tab("#/events", "Events", page.key === "events"),
      ),
    h("div.connection", CONNECTIONS[site.connection]),
    token() &&
      button([icon("lock"), h("span", "Forget token")], forget, {
        "data-look": "quiet",
        title: "Remove the gateway's token from this browser",
      }),
  );
}

function lost() {
  const detail = `${site.cause && sentence(site.cause)} Nothing below is live. Trying again…`;
  return callout("critical", "Disconnected from the gateway.", detail);
}

function unreached() {
  if (site.connection !== "lost") return blank("battery", h("p", "Connecting to the gateway…"));
  return blank(
    "offline",
    pageTitle("The gateway is out of reach"),
    h("p", `${site.cause && sentence(site.cause)} This page keeps trying.`),
  );
}

function locked() {
  const onsubmit = (/** @type {SubmitEvent} */ event) => {
    event.preventDefault();
    takeTokenFrom(event);
    connect();
  };
  return blank(
    "lock",
    pageTitle("This gateway is locked"),
    h(
      "form.unlock",
      { onsubmit },
      tokenField(token() !== null),
      h("button", { "data-look": "primary" }, "Unlock"),
    ),
  );
}
