// Pieces that several views share.

/** @import { Child, Props } from "../dom.js" */
/** @import { Maybe } from "../format.js" */
/** @import { IconName } from "../icons.js" */
/** @import { Severity } from "../types.js" */
import { h } from "../dom.js";
import { fixed } from "../format.js";
import { redraw } from "../frame.js";
import { icon } from "../icons.js";

/** @typedef {Severity | "good" | "stale" | "offline"} Tone */
/** @typedef {[label: string, value: string | null | undefined, note?: Child]} Fact */

/** @param {Tone} tone */
export function toneIcon(tone) {
  return icon(tone === "notice" ? "info" : tone);
}

/** @param {Tone} tone @param {string} text */
export function badge(tone, text) {
  return h("span.badge", { "data-tone": tone }, toneIcon(tone), text);
}

/** @param {Tone} tone @param {string} headline @param {Child} [detail] */
export function callout(tone, headline, detail) {
  const text = h("p", h("strong", headline), " ", detail);
  return h("div.callout", { "data-tone": tone }, toneIcon(tone), text);
}

/** @param {string} title @param {Child} aside @param {Child[]} content */
export function panel(title, aside, ...content) {
  const head = h("header", h("h2", title), aside);
  return h("section.panel", { "aria-label": title }, head, ...content);
}

/** Fills the place of something that is not there. @param {IconName} name @param {Child[]} content */
export function blank(name, ...content) {
  return h("div.blank", icon(name), ...content);
}

/** @param {string} text */
export function pageTitle(text) {
  return h("h1", { tabindex: -1 }, text);
}

/** For screen readers only. @param {string} text */
export function unseen(text) {
  return h("span.unseen", text);
}

/**
 * One that is `aria-disabled` does nothing but, unlike a disabled one, keeps the focus.
 * @param {Child} label @param {() => void} act @param {Props} [props]
 */
export function button(label, act, props = {}) {
  const onclick = () => {
    if (!props["aria-disabled"]) act();
    redraw();
  };
  return h("button", { type: "button", onclick, ...props }, label);
}

/**
 * @param {string} label @param {string[]} options
 * @param {string | undefined} chosen @param {(option: string) => void} choose
 */
export function choice(label, options, chosen, choose) {
  const buttons = options.map((option) =>
    button(option, () => choose(option), { "aria-pressed": option === chosen }),
  );
  return h("div.choice", { role: "group", "aria-label": label }, buttons);
}

/** A number with its unit set smaller. @param {string} text */
export function figure(text) {
  const [, number, unit] = /^(.*\d)( \D+)$/.exec(text) ?? [text, text];
  return [number, unit && h("small", unit)];
}

/**
 * Labelled values, without those that are not known.
 * @param {"stats" | "rows"} layout @param {Fact[]} list
 */
export function facts(layout, list) {
  const items = list.flatMap(([label, value, note]) => {
    if (!value) return [];
    const shown = layout === "stats" ? figure(value) : value;
    return h("div", { key: label }, h("dt", label), h("dd", shown), note && h("dd.note", note));
  });
  return items.length > 0 && h(`dl.${layout}`, items);
}

/** @param {number} percent */
function level(percent) {
  return { "--level": Math.min(100, Math.max(0, percent)), "data-low": percent < 15 };
}

/** The state of charge as a ring. @param {Maybe} percent */
export function gauge(percent) {
  if (percent == null) return undefined;
  const ring = { cx: 50, cy: 50, r: 45, pathLength: 100 };
  return h(
    "div.gauge",
    level(percent),
    h(
      "svg",
      { viewBox: "0 0 100 100", "aria-hidden": true },
      h("circle.track", ring),
      h("circle.arc", ring),
    ),
    h("p", h("b", fixed(percent, 0), h("small", "%")), h("span", " charged")),
  );
}

/** The state of charge as a bar, beside its number. @param {Maybe} percent */
export function meter(percent) {
  return percent != null && h("span.meter", level(percent), h("i"));
}
