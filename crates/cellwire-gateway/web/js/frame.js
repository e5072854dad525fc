// Gathers the reasons to redraw into one drawing a frame.

let draw = () => {};
let isDue = false;

/** @param {() => void} drawing */
export function drawWith(drawing) {
  draw = drawing;
}

export function redraw() {
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    draw();
  });
}

/** For code that goes on to use the new elements. */
export function redrawNow() {
  draw();
}
