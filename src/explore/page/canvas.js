// Drawing a scene as SVG. What depends on the zoom is drawn by camera.js.

const graph = byId("graph");

/**
 * What the canvas shows now.
 * @type {Scene}
 */
let scene = { boxes: new Map(), arrows: [], bands: [] };
/** @type {Map<State, HTMLElement>} */
const boxElements = new Map();

/**
 * Returns the classes that colour a state, wherever it is shown.
 * @param {State} state
 */
function classesOf(state) {
  return [state.id === 0 && "start", state.isFinal && "final", state.halt].filter(Boolean).join(" ");
}

/** Draws the outlines of the boxes. Their text waits until they are in sight and large enough to read. */
function drawBoxes() {
  const layer = byId("boxes");
  layer.replaceChildren();
  boxElements.clear();
  for (const { state, x, y, width, height, hasMore } of scene.boxes.values()) {
    const kinds = `state ${classesOf(state)}${hasMore ? " open" : ""}`;
    const element = add(layer, "g", { class: kinds, "data-id": state.id });
    add(element, "rect", { x: x - width / 2, y: y - height / 2, width, height, rx: 6 });
    boxElements.set(state, element);
  }
}

/**
 * Writes the text of a box, unless it has it already.
 * @param {Box} box
 */
function writeCaption({ state, x, y, width, caption }) {
  const element = boxElements.get(state);
  if (!element || element.querySelector("text")) return;
  const lines = caption();
  const top = y - boxSize(lines).height / 2;
  lines.forEach(({ kind, text }, index) => {
    const line = add(element, "text", { class: kind, x, y: top + NOTE_HEIGHT + index * LINE_HEIGHT }, text);
    // The boxes of the overview have one size, so a line of wide letters may have to be narrowed.
    if (textWidth(text, kind === "heading" ? FONTS.note : FONTS.state) > width - 8) {
      line.setAttribute("textLength", String(width - 8));
      line.setAttribute("lengthAdjust", "spacingAndGlyphs");
    }
  });
}

function drawArrows() {
  const [paths, labels] = [byId("arrows"), byId("labels")];
  paths.replaceChildren();
  labels.replaceChildren();
  /**
   * The arrows that matter most are drawn last, and so on top.
   * @param {Arrow} arrow
   */
  const rank = (arrow) => (arrow.isLit ? 2 : Number(arrow.from === chosenState()));
  for (const arrow of [...scene.arrows].sort((one, other) => rank(one) - rank(other))) {
    const { from, to, moves, label, lines, path = "" } = arrow;
    const kinds = `${["", "next", "lit"][rank(arrow)]}${moves.length === 0 ? " skip" : ""}`;
    const ends = { "data-from": from.id, "data-to": to.id };
    add(paths, "path", { class: `move ${kinds}`, d: path, ...ends });
    if (!label) continue;
    const { x, y, width, height } = label;
    const element = add(labels, "g", { class: `label ${kinds}`, ...ends });
    add(element, "rect", { x: x - width / 2, y: y - height / 2, width, height, rx: 4 });
    lines.forEach((line, index) =>
      add(element, "text", { x, y: y - height / 2 + (index + 1) * NOTE_HEIGHT - 2 }, line),
    );
    if (moves.length > 0) add(element, "title", {}, moves.map((move) => move.name).join("\n"));
  }
}

/**
 * Gives a class to the boxes of some states, and takes it from all others.
 * @param {string} name
 * @param {State[]} some
 */
function markStates(name, some) {
  for (const element of byId("boxes").querySelectorAll(`.${name}`)) element.classList.remove(name);
  for (const state of some) boxElements.get(state)?.classList.add(name);
}

/** @param {Scene} next */
function drawScene(next) {
  // The overview keeps its thousands of boxes while the reader moves about in it.
  const hasSameBoxes = next.boxes === scene.boxes;
  scene = next;
  if (!hasSameBoxes) drawBoxes();
  drawArrows();
  markStates(
    "lit",
    route.steps.map((step) => step.state),
  );
  markStates(
    "successor",
    chosenState().moves.map((move) => move.to),
  );
  markStates("chosen", [chosenState()]);
}

/**
 * Returns the least area that holds some others.
 * @param {Area[]} areas
 * @returns {Area}
 */
function boundsOf(areas) {
  let [left, right, top, bottom] = [Infinity, -Infinity, Infinity, -Infinity];
  for (const { x, y, width, height } of areas) {
    left = Math.min(left, x - width / 2);
    right = Math.max(right, x + width / 2);
    top = Math.min(top, y - height / 2);
    bottom = Math.max(bottom, y + height / 2);
  }
  return { x: (left + right) / 2, y: (top + bottom) / 2, width: right - left, height: bottom - top };
}

/** Returns the area of everything that is drawn. */
function sceneBounds() {
  const { x, y, width, height } = /** @type {SVGGraphicsElement} */ (document.querySelector("#view")).getBBox();
  const bands = scene.bands.map(({ top, bottom }) => ({ x, y: (top + bottom) / 2, width: 0, height: bottom - top }));
  return boundsOf([{ x: x + width / 2, y: y + height / 2, width, height }, ...bands]);
}
