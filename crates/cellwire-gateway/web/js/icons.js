// Each state has a shape of its own, so that none depends on colour.

import { h } from "./dom.js";

const RING = "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18";
const PATHS = {
  good: `${RING}M8.2 12.3l2.7 2.7 5-5.5`,
  info: `${RING}M12 11.5V16m0-8v.01`,
  warning: "M12 4 2.8 20h18.4zM12 10.5v4m0 2.7v.01",
  critical: "M8.3 3h7.4L21 8.3v7.4L15.7 21H8.3L3 15.7V8.3zM9 9l6 6m0-6-6 6",
  stale: `${RING}M12 7.5V12l3 2`,
  offline: `${RING}M5.7 5.7l12.6 12.6`,
  up: "M12 19V5m-6 6 6-6 6 6",
  down: "M12 5v14m-6-6 6 6 6-6",
  idle: "M9 6v12m6-12v12",
  to: "M5 12h14m-6-6 6 6-6 6",
  left: "m14.5 6-6 6 6 6",
  right: "m9.5 6 6 6-6 6",
  plus: "M12 5v14M5 12h14",
  minus: "M5 12h14",
  download: "M12 4v11m-5-5 5 5 5-5M5 20h14",
  lock: "M5.5 11h13v9h-13zM8.5 11V7.5a3.5 3.5 0 0 1 7 0V11",
  power: "M12 3.5V12M7 6.5a7.5 7.5 0 1 0 10 0",
  balance: "M4 8h15m-4-4 4 4-4 4M20 16H5m4-4-4 4 4 4",
  battery: "M3 7h16v10H3zM22 10.5v3",
  chart: "M4 4v16h16M8 15l4-5 3 3 5-6",
};

/** @typedef {keyof typeof PATHS} IconName */

/** @param {IconName} name */
export function icon(name) {
  return h(
    "svg.icon",
    { viewBox: "0 0 24 24", "aria-hidden": true },
    h("path", { d: PATHS[name] }),
  );
}
