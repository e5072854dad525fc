// Starts the page, and picks the view that the address names.

/** @import { Page } from "./views/shell.js" */
import { render } from "./dom.js";
import { drawWith, redraw, redrawNow } from "./frame.js";
import { connect, disconnect } from "./live.js";
import { takeTokenFromAddress } from "./token.js";
import { eventsPage } from "./views/log.js";
import { overviewPage } from "./views/overview.js";
import { packPage } from "./views/pack.js";
import { shell } from "./views/shell.js";

/** Values age even when nothing arrives, and a thousand packs must not mean a thousand drawings. */
const REDRAW_MS = 500;

const root = /** @type {HTMLElement} */ (document.getElementById("app"));
// It lasts, so that its filter is still there on the way back from a pack.
const overview = overviewPage();

/** @returns {Page} */
function route() {
  const [, name, id = ""] = /^#\/(\w+)(?:\/([\w-]+))?/.exec(location.hash) ?? [];
  if (name === "events") return eventsPage(id);
  return name === "packs" && id ? packPage(id) : overview;
}

takeTokenFromAddress();
let page = route();

drawWith(() => {
  render(root, shell(page));
  const title = `${page.title()} · Cellwire`;
  if (document.title !== title) document.title = title;
});

addEventListener("hashchange", () => {
  if (takeTokenFromAddress()) connect();
  page = route();
  redrawNow();
  scrollTo(0, 0);
  // A screen reader notices a new view only by its focus.
  root.querySelector("h1")?.focus({ preventScroll: true });
});

// A browser has six connections to a host, which tabs in the background must not use up.
document.addEventListener("visibilitychange", () => {
  if (document.hidden) disconnect();
  else connect();
  redrawNow();
});

setInterval(redraw, REDRAW_MS);
redraw();
if (!document.hidden) connect();
