// The mouse, the pen and fingers on the canvas: a drag pans, two fingers or Ctrl and the wheel zoom, and a tap chooses.

/** A press that moves further than the first distance is no tap. A tap reaches a box within the second. */
const [DRAG_DISTANCE, TAP_REACH] = [8, 16];

/**
 * Returns where an event is on the canvas.
 * @param {MouseEvent} event
 */
function pointOf(event) {
  const { left, top } = graph.getBoundingClientRect();
  return { x: event.clientX - left, y: event.clientY - top };
}

/**
 * Returns the state that is under a pointer or near it, since a box may be smaller than a finger.
 * @param {MouseEvent} event
 */
function stateAt(event) {
  const id = /** @type {Element} */ (event.target).closest("[data-id]")?.getAttribute("data-id");
  if (id) return states[Number(id)];
  const { x, y } = pointOf(event);
  let [nearest, least] = [/** @type {State | undefined} */ (undefined), TAP_REACH];
  for (const box of scene.boxes.values()) {
    const place = onCanvas(box);
    const distance = Math.max(Math.abs(place.x - x) - place.width / 2, Math.abs(place.y - y) - place.height / 2);
    if (distance < least) [nearest, least] = [box.state, distance];
  }
  return nearest;
}

/** @param {(state: State) => void} onTap */
function listenToPointers(onTap) {
  /**
   * Where each pointer that is down was last.
   * @type {Map<number, {x: number, y: number}>}
   */
  const pressed = new Map();
  let travelled = 0;
  /** Returns the middle of the first two pointers, and the distance between them. */
  const grip = () => {
    const [one, other = one] = pressed.values();
    return { x: (one.x + other.x) / 2, y: (one.y + other.y) / 2, span: Math.hypot(one.x - other.x, one.y - other.y) };
  };

  graph.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    pressed.set(event.pointerId, pointOf(event));
    travelled = pressed.size > 1 ? Infinity : 0;
  });
  // A drag goes on outside the canvas, so the window listens for the rest of it.
  window.addEventListener("pointermove", (event) => {
    if (!pressed.has(event.pointerId)) return;
    const before = grip();
    pressed.set(event.pointerId, pointOf(event));
    const after = grip();
    travelled += Math.hypot(after.x - before.x, after.y - before.y);
    if (before.span > 0 && after.span > 0) zoom(after.span / before.span, before);
    pan(after.x - before.x, after.y - before.y);
  });
  window.addEventListener("pointerup", (event) => pressed.delete(event.pointerId));
  window.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));

  graph.addEventListener("click", (event) => {
    const state = travelled <= DRAG_DISTANCE && stateAt(event);
    travelled = 0;
    if (state) onTap(state);
  });
  // A box gets its tooltip when it is first pointed at, because the overview has thousands.
  graph.addEventListener("pointerover", (event) => {
    const element = /** @type {Element} */ (event.target).closest(".state");
    const state = element && !element.querySelector("title") && stateAt(event);
    if (state) add(element, "title", {}, `#${state.id}: ${abridged(stateText(state), 600)}`);
  });
  graph.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : LINE_HEIGHT;
      // A touchpad reports a pinch as a wheel with Ctrl, in small steps.
      if (event.ctrlKey || event.metaKey) zoom(Math.exp(-clamp(event.deltaY * pixels, -25, 25) / 100), pointOf(event));
      else pan(-event.deltaX * pixels, -event.deltaY * pixels);
    },
    { passive: false },
  );
}
