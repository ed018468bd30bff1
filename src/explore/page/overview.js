// The layout of the overview, which shows every state of the page at once.
//
// One depth may have thousands of states, and a row of them would be a hairline. So the overview is a grid that has
// the shape of the window, with a band of rows for each depth. It has arrows only for the route and for the moves of
// the chosen state, and they run in the gutters between the boxes. From afar, colours stand in for them.

/** The space between two boxes of the grid. */
const GUTTER = 28;
/** A graph of more depths than this has several in each band. */
const MOST_BANDS = 24;
/** How many lines of text a box of the grid has room for. */
const GRID_LINES = 4;

/** Returns the size that all boxes of the grid have. */
function gridBoxSize() {
  const longest = largest(states.map((state) => stateText(state).length));
  const heading = largest(
    [states[0], ...goals.slice(0, 100)].map((state) => {
      return textWidth(remarkOf(`#${states.length}`, roleOf(state)), FONTS.note);
    }),
  );
  const size = boxSize(
    Array(longest <= COLUMNS ? 2 : GRID_LINES + 1).fill({
      kind: "words",
      text: "m".repeat(Math.min(longest, SHORT_LIST)),
    }),
  );
  return { width: Math.max(size.width, heading + 16), height: size.height };
}

/**
 * Lays out every state for a window of the given size.
 * @param {{width: number, height: number}} room
 */
function gridOf(room) {
  const size = gridBoxSize();
  const [across, down] = [size.width + GUTTER, size.height + GUTTER];
  const ordered = [...states].sort((one, other) => one.depth - other.depth);
  const span = Math.ceil(
    (ordered[ordered.length - 1].depth + 1) / Math.min(MOST_BANDS, Math.floor(room.height / 24) || 1),
  );
  const groups = [...groupBy(ordered, (state) => Math.floor(state.depth / span)).values()];
  // Each band is given room for its name, however few rows it has.
  /** @param {State[]} group @param {number} columns @param {number} scale */
  const bandHeight = (group, columns, scale) => Math.max((Math.ceil(group.length / columns) + 0.5) * down, 18 / scale);
  /** @param {number} columns */
  const scaleOf = (columns) => Math.min(1, room.width / (columns * across));
  /** @param {number} columns */
  const heightOf = (columns) => groups.reduce((sum, group) => sum + bandHeight(group, columns, scaleOf(columns)), 0);
  let columns = 1;
  while (columns < states.length && heightOf(columns) * scaleOf(columns) > room.height) columns++;

  /** @type {Map<State, Box>} */
  const boxes = new Map();
  let top = 0;
  const bands = groups.map((group) => {
    const height = bandHeight(group, columns, scaleOf(columns));
    const firstY = top + (height - (Math.ceil(group.length / columns) - 1) * down) / 2;
    group.forEach((state, index) => {
      const [x, y] = [(index % columns) * across, firstY + Math.floor(index / columns) * down];
      const entry = moveFromParent(state);
      const caption = () => captionOf(state, entry, GRID_LINES, COLUMNS);
      boxes.set(state, { state, entry, x, y, ...size, caption, hasMore: state.isOpen });
    });
    const [first, last] = [group[0].depth, group[group.length - 1].depth];
    top += height;
    return {
      name: `depth ${first}${last > first ? `–${last}` : ""}`,
      count: group.length,
      top: top - height,
      bottom: top,
    };
  });
  return { boxes, bands };
}

/**
 * Returns a path that leaves one box at the bottom and enters another at the top.
 * @param {Box} from
 * @param {Box} to
 */
function gutterPath(from, to) {
  const [bottom, top] = [from.y + from.height / 2, to.y - to.height / 2];
  const [below, above] = [bottom + GUTTER / 2, top - GUTTER / 2];
  const isNextRow = top > bottom && top - bottom < to.height + 2 * GUTTER;
  const lane = to.x + ((from.x > to.x ? 1 : -1) * (to.width + GUTTER)) / 2;
  return `M${from.x} ${bottom}V${below}${isNextRow ? "" : `H${lane}V${above}`}H${to.x}V${top}`;
}

/**
 * Adds the arrows to a grid.
 * @param {ReturnType<typeof gridOf>} grid
 * @returns {Scene}
 */
function overviewScene({ boxes, bands }) {
  const taken = route.steps.flatMap(({ move }) => (move ? arrowsOf([move]) : []));
  const arrows = [...arrowsOf(chosenState().moves), ...taken.map((arrow) => ({ ...arrow, isLit: true }))];
  for (const arrow of arrows) {
    arrow.path = gutterPath(/** @type {Box} */ (boxes.get(arrow.from)), /** @type {Box} */ (boxes.get(arrow.to)));
  }
  return { boxes, arrows, bands };
}
