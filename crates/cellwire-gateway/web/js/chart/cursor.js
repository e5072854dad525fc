// The moment that the charts of a page point at, moved by mouse, finger or keys.

/** @import { History, Period } from "../types.js" */
import { redraw } from "../frame.js";

/** A shorter drag is a click. */
const LEAST_DRAG_PX = 8;

/**
 * @typedef {object} Zoom
 * @property {(period: Period | undefined) => void} to Undefined resets it.
 * @property {(factor: number) => void} by
 */

export class Cursor {
  /** @type {number | undefined} */
  time;
  /** Where a drag began. @type {{time: number, x: number} | undefined} */
  anchor;

  /** @param {Zoom} zoom */
  constructor(zoom) {
    this.zoom = zoom;
  }

  /** The place of the nearest point; undefined in a gap. @param {History} history */
  placeIn({ points, gaps, from, to }) {
    const time = this.time;
    if (time === undefined || time < from || time > to) return undefined;
    const distances = points.map((point) => Math.abs(point.time - time));
    const nearest = Math.min(...distances);
    // A lone point between two gaps must still be within a pointer's reach.
    const isNear = nearest < (to - from) / 100;
    if (!isNear && gaps.some((gap) => gap.from <= time && time <= gap.to)) return undefined;
    return distances.indexOf(nearest);
  }

  /** @param {number | undefined} time */
  moveTo(time) {
    this.time = time;
    redraw();
  }

  /** The event handlers of a plot. @param {History} history */
  handlers(history) {
    const plotOf = (/** @type {Event} */ event) => /** @type {Element} */ (event.currentTarget);
    const timeAt = (/** @type {PointerEvent} */ event) => {
      const { left, width } = plotOf(event).getBoundingClientRect();
      const share = Math.min(1, Math.max(0, (event.clientX - left) / width));
      return history.from + share * (history.to - history.from);
    };
    return {
      onpointermove: (/** @type {PointerEvent} */ event) => this.moveTo(timeAt(event)),
      onpointerdown: (/** @type {PointerEvent} */ event) => {
        this.moveTo(timeAt(event));
        // A finger has no hover, so its drag reads values, and the buttons zoom.
        if (event.pointerType === "touch" || event.button !== 0) return;
        this.anchor = { time: timeAt(event), x: event.clientX };
        plotOf(event).setPointerCapture(event.pointerId);
      },
      onpointerup: (/** @type {PointerEvent} */ event) => {
        const [anchor, time] = [this.anchor, timeAt(event)];
        this.anchor = undefined;
        if (!anchor || Math.abs(event.clientX - anchor.x) < LEAST_DRAG_PX) return;
        this.zoom.to({ from: Math.min(anchor.time, time), to: Math.max(anchor.time, time) });
      },
      onpointercancel: () => (this.anchor = undefined),
      onpointerleave: (/** @type {PointerEvent} */ event) => {
        if (event.pointerType !== "touch") this.moveTo(undefined);
      },
      ondblclick: () => this.zoom.to(undefined),
      onkeydown: (/** @type {KeyboardEvent} */ event) => this.#press(event, history),
    };
  }

  /** @param {KeyboardEvent} event @param {History} history */
  #press(event, history) {
    const last = history.points.length - 1;
    const place = this.placeIn(history) ?? last + 1;
    const go = (/** @type {number} */ target) => () =>
      this.moveTo(history.points[Math.min(last, Math.max(0, target))].time);
    /** @type {Record<string, (() => void) | undefined>} */
    const actions = {
      ArrowLeft: go(place - 1),
      ArrowDown: go(place - 1),
      ArrowRight: go(place + 1),
      ArrowUp: go(place + 1),
      PageDown: go(place - 20),
      PageUp: go(place + 20),
      Home: go(0),
      End: go(last),
      "+": () => this.zoom.by(0.5),
      "=": () => this.zoom.by(0.5),
      "-": () => this.zoom.by(2),
      Escape: () => this.zoom.to(undefined),
    };
    const action = actions[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }
}
