// The text that keeps its size at any zoom: the names of states that are seen from afar, and those of the bands.

/**
 * Tags the states that matter most, and returns where the tags are.
 * @param {Box[]} boxes
 * @param {Area} canvas
 */
function drawTags(boxes, canvas) {
  /** @type {Map<State, Area>} */
  const tags = new Map();
  const inSight = new Map(boxes.map((box) => [box.state, box]));
  for (const state of new Set([chosenState(), states[0], ...goals.slice(0, 12)])) {
    const box = inSight.get(state);
    if (!box) continue;
    const text = remarkOf(`#${state.id}`, roleOf(state));
    const [place, size] = [onCanvas(box), labelSize([text])];
    // A tag stands next to a box that is too small to hold it, so that the box can still be seen.
    const [across, down] = [(place.width + size.width) / 2 + 3, (place.height + size.height) / 2 + 2];
    const offsets =
      size.width <= place.width
        ? [[0, 0]]
        : [
            [across, 0],
            [-across, 0],
            [0, down],
            [across, -size.height - 2],
          ];
    const tag = offsets
      .map(([right, lower]) => ({ x: place.x + right, y: place.y + lower, ...size }))
      .find((tag) => {
        const isOnCanvas = Math.abs(tag.x - canvas.x) + size.width / 2 <= canvas.width / 2 && tag.y < canvas.height - 8;
        const isOnAxis = scene.bands.length > 0 && tag.x - size.width / 2 < AXIS_WIDTH;
        return isOnCanvas && !isOnAxis && ![...tags.values()].some((other) => overlap(tag, other));
      });
    if (!tag) continue;
    tags.set(state, tag);
    const element = add(byId("names"), "g", { class: `tag ${classesOf(state)}`, "data-id": state.id });
    add(element, "rect", { x: tag.x - size.width / 2, y: tag.y - size.height / 2, ...size, rx: 4 });
    add(element, "text", { x: tag.x, y: tag.y + 4 }, text);
  }
  return tags;
}

/**
 * Writes a short name in each box that has room for one and no tag.
 * @param {Box[]} boxes
 * @param {Map<State, Area>} tags
 */
function drawNames(boxes, tags) {
  for (const box of boxes) {
    const { state, entry } = box;
    const place = onCanvas(box);
    if (place.height < 12 || place.width < 24) continue;
    if (tags.has(state) || [...tags.values()].some((tag) => overlap(tag, place))) continue;
    // The first of these that fits names the box: its text, what its move added, that move, or its number.
    const added = box
      .caption()
      .filter(({ kind }) => kind === "added")
      .map(({ text }) => text)
      .join(" ");
    const names = [stateText(state).slice(0, 100), added, added && entry?.name, `#${state.id}`];
    const name = names.find((name) => name && textWidth(name, FONTS.note) <= place.width + 2);
    if (name) add(byId("names"), "text", { x: place.x, y: place.y + 4 }, name);
  }
}

/**
 * Draws the overview's bands, with their names along the left edge.
 * @param {Area} canvas
 */
function drawBands(canvas) {
  const [stripes, axis] = [byId("stripes"), byId("axis")];
  stripes.replaceChildren();
  axis.replaceChildren();
  // Close up, the names would take the room of the boxes, and the panel gives the depth.
  const hasNames = scene.bands.length > 0 && (camera.scale < READABLE || canvas.width > 6 * AXIS_WIDTH);
  if (hasNames) add(axis, "rect", { width: AXIS_WIDTH, height: canvas.height });
  scene.bands.forEach(({ name, count, top, bottom }, index) => {
    const [upper, lower] = [top, bottom].map((y) => clamp(camera.y + y * camera.scale, 0, canvas.height));
    if (index % 2 === 0) add(stripes, "rect", { y: upper, width: canvas.width, height: lower - upper });
    if (!hasNames || lower - upper < 12) return;
    const [middle, hasTwoLines] = [(upper + lower) / 2, lower - upper >= 30];
    const tally = count.toLocaleString("en");
    const isBrief = !hasTwoLines && index > 0 && name.includes("–");
    add(axis, "text", { x: 6, y: middle + (hasTwoLines ? -3 : 4) }, isBrief ? name.replace("depth ", "") : name);
    if (hasTwoLines)
      add(
        axis,
        "text",
        { class: "count", x: 6, y: middle + 11 },
        states.length < about.states ? `${tally} drawn` : counted(count, "state"),
      );
    else add(axis, "text", { class: "count brief", x: AXIS_WIDTH - 6, y: middle + 4 }, tally);
  });
}
