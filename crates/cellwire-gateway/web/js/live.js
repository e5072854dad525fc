// Follows the gateway's event stream, and knows how fresh each value is.

/** @import { Gateway, LogEvent, Pack } from "./types.js" */
import { Refusal, json, request } from "./api.js";
import { redraw } from "./frame.js";

/** The gateway speaks every 2 s, so a stream this quiet is dead, even if it is still open. */
const SILENCE_MS = 6000;
const RETRY_MS = 2000;
/** The gateway's own allowance for a late reading, and a second for the way here. */
const LATENESS_S = 3;
/** A stream that is this far behind is opened anew, which drops what is queued on the way. */
const MAX_DELAY_MS = 5000;

export const site = {
  /** @type {"connecting" | "live" | "lost" | "locked"} */
  connection: "connecting",
  /** Why the gateway refuses the connection, if it does. */
  cause: "",
  /** @type {Gateway | undefined} */
  gateway: undefined,
  /** In the order of the configuration. @type {Map<string, Pack>} */
  packs: new Map(),
  /** The newest event that came while the page was open. @type {LogEvent | undefined} */
  news: undefined,
  /** Changes whenever the log may have. */
  logVersion: 0,
};

/** The gateway's clock less the browser's. A delay only lowers it, so the highest is the best. */
let clockOffset = 0;
let isClockKnown = false;
let following = new AbortController();

/** The gateway's clock, which need not agree with the browser's. */
export function gatewayNow() {
  return Date.now() + clockOffset;
}

/** The seconds since the pack's reading. @param {Pack} pack */
export function ageOf(pack) {
  // The steady clock stops while a phone sleeps. This one may jump, which at worst looks stale.
  return (pack.age_s ?? 0) + Math.abs(Date.now() - pack.received) / 1000;
}

/** @param {Pack} pack @returns {"live" | "stale" | "offline"} */
export function freshnessOf(pack) {
  if (!pack.reading) return "offline";
  const poll = pack.health.poll_s ?? 0;
  const due = Math.max(pack.health.interval_s, poll) + poll + LATENESS_S;
  return pack.stale || site.connection !== "live" || ageOf(pack) > due ? "stale" : "live";
}

/** How many milliseconds ago the gateway made a message. @param {{time: string}} message */
function delayOf({ time }) {
  const offset = Date.parse(time) - Date.now();
  if (!isClockKnown || offset > clockOffset) clockOffset = offset;
  isClockKnown = true;
  return clockOffset - offset;
}

/** @param {Pack} pack */
export function takePack(pack) {
  site.packs.set(pack.id, { ...pack, received: Date.now() - delayOf(pack) });
}

export function disconnect() {
  following.abort();
  if (site.connection === "live") site.connection = "connecting";
}

/** Starts anew, and keeps trying until it is stopped or needs a token. */
export async function connect() {
  disconnect();
  const { signal } = (following = new AbortController());
  while (!signal.aborted) {
    const error = await listen(signal).catch((/** @type {unknown} */ error) => error);
    if (signal.aborted) return;
    redraw();
    if (error === "behind") continue;
    if (error instanceof Refusal && error.status === 401) {
      [site.connection, site.gateway, site.news] = ["locked", undefined, undefined];
      return site.packs.clear();
    }
    [site.connection, site.cause] = ["lost", error instanceof Refusal ? error.message : ""];
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

/** Reads one stream to its end. EventSource cannot send the token. @param {AbortSignal} stop */
async function listen(stop) {
  const attempt = new AbortController();
  const [signal, abort] = [attempt.signal, () => attempt.abort()];
  let watchdog = setTimeout(abort, SILENCE_MS);
  stop.addEventListener("abort", abort, { signal });
  try {
    // The stream cannot say that a pack has left the configuration, so the list comes first.
    const packs = await json("packs", { signal });
    site.packs.clear();
    isClockKnown = false;
    packs.forEach(takePack);
    const { body } = await request("events", { signal });
    const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let chunk; (chunk = await reader?.read()) && !chunk.done;) {
      clearTimeout(watchdog);
      watchdog = setTimeout(abort, SILENCE_MS);
      const messages = (rest + chunk.value).split("\n\n");
      rest = messages.pop() ?? "";
      for (const message of messages) {
        if (take(message) > MAX_DELAY_MS) return "behind";
      }
    }
  } finally {
    clearTimeout(watchdog);
    abort();
  }
}

/** Returns how far behind the stream is, if the message shows that. @param {string} message */
function take(message) {
  const [, name, text] = /^event: ?(\w+)\ndata: ?(.*)$/s.exec(message) ?? [];
  if (name === "pack") takePack(JSON.parse(text));
  if (name === "event") [site.news, site.logVersion] = [JSON.parse(text), site.logVersion + 1];
  if (name === "gateway") {
    const gateway = JSON.parse(text);
    site.gateway = gateway;
    if (site.connection !== "live") {
      site.connection = "live";
      site.logVersion += 1;
      redraw();
    }
    return delayOf(gateway);
  }
  return 0;
}
