// The points of a path that can be dragged, or moved with the arrow keys.

import { MARGIN } from "./charts.js";

const stage = document.querySelector(".handles");
const KEYS = { ArrowUp: 1, ArrowDown: -1, PageUp: 5, PageDown: -5 };
let scale = [0, 1];
let dragged = null;

for (const [side, key] of Object.entries({ left: "l", right: "r", top: "t", bottom: "b" })) {
  stage.style[side] = `${MARGIN[key]}px`;
}

// The scale must hold still under the pointer.
export const frozenScale = () => (dragged ? scale : null);

// Each point has its `quarter`, its `value`, and whether a judgment has `set` it.
export function showHandles(points, { xaxis, yaxis }, label) {
  scale = yaxis.range;
  const history = 1 - points.length / xaxis.categoryarray.length;
  const before = `calc(${MARGIN.l}px + ${history} * (100% - ${MARGIN.l + MARGIN.r}px))`;
  document.querySelector("#strip").style.marginInline = `${before} ${MARGIN.r}px`; // each box under its point
  points.forEach(({ quarter, value, set }, place) => {
    const handle = stage.children[place] ?? stage.appendChild(document.createElement("div"));
    const across = (xaxis.categoryarray.indexOf(quarter) + 0.5) / xaxis.categoryarray.length;
    Object.assign(handle, { role: "slider", tabIndex: 0, ariaLabel: `${label} in ${quarter}` });
    Object.assign(handle, { ariaValueMin: scale[0], ariaValueMax: scale[1], ariaOrientation: "vertical" });
    handle.dataset.quarter = quarter;
    handle.classList.toggle("set", set);
    handle.style.left = `${100 * across}%`;
    if (handle !== dragged) moveTo(handle, value);
  });
}

// `set(quarter, text)` is called as a point moves, and `done()` when it is let go.
export function onMove(set, done) {
  const put = (handle, value) => {
    const places = Math.max(0, -Math.floor(Math.log10(step())));
    const text = String(Number((Math.round(value / step()) * step()).toFixed(places)));
    moveTo(handle, Number(text));
    set(handle.dataset.quarter, text);
  };
  stage.addEventListener("pointerdown", (event) => {
    dragged = event.target;
    dragged.setPointerCapture(event.pointerId);
  });
  stage.addEventListener("pointermove", (event) => {
    if (!dragged) return;
    const { bottom, height } = stage.getBoundingClientRect();
    const share = Math.min(1, Math.max(0, (bottom - event.clientY) / height));
    put(dragged, scale[0] + share * (scale[1] - scale[0]));
  });
  stage.addEventListener("lostpointercapture", () => {
    dragged = null;
    done();
  });
  stage.addEventListener("keydown", (event) => {
    if (event.key in KEYS) put(event.target, Number(event.target.ariaValueNow) + KEYS[event.key] * step());
    else if (["Delete", "Backspace"].includes(event.key)) set(event.target.dataset.quarter, "");
    else return;
    event.preventDefault();
  });
  stage.addEventListener("focusout", done);
}

// A twentieth of a point for a rate, and a like share of the scale for a level.
function step() {
  return 0.05 * 10 ** Math.max(0, Math.floor(Math.log10((scale[1] - scale[0]) / 2)));
}

function moveTo(handle, value) {
  const share = (value - scale[0]) / (scale[1] - scale[0]);
  handle.ariaValueNow = value;
  handle.dataset.shown = value.toFixed(step() < 1 ? 2 : 0);
  handle.style.bottom = `${100 * Math.min(1, Math.max(0, share))}%`;
}
