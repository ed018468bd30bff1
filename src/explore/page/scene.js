// Which states are on the canvas, and which arrows join them.

/**
 * A rectangle, by its centre and its size.
 * @typedef {{x: number, y: number, width: number, height: number}} Area
 */
/**
 * @typedef {object} BoxContents
 * @property {State} state
 * @property {Move | undefined} entry The move to the state that the caption of a long one describes.
 * @property {() => Phrase[]} caption
 * @property {boolean} hasMore Whether the state has moves that the canvas lacks.
 */
/** @typedef {Area & BoxContents} Box */
/**
 * All the moves from one state to another are one arrow. An arrow without moves stands for a stretch that is left out.
 * @typedef {object} Arrow
 * @property {State} from
 * @property {State} to
 * @property {Move[]} moves
 * @property {boolean} isLit Whether the route goes along it.
 * @property {string[]} lines The lines of its label.
 * @property {Area} [label] Where a layout has put the label.
 * @property {string} [path] The course that a layout has given it, as SVG path data.
 */
/**
 * A band of the overview, by its name and its upper and lower edge.
 * @typedef {{name: string, count: number, top: number, bottom: number}} Band
 */
/** @typedef {{boxes: Map<State, Box>, arrows: Arrow[], bands: Band[]}} Scene */

/** A graph of at most so many states opens whole. */
const SMALL_GRAPH = 30;
/** The graph view holds at most so many states, which keeps its layout quick. The overview has them all. */
const MOST_REVEALED = 150;
/** One expansion brings in at most so many states. */
const MOST_AT_ONCE = 40;
/** A long path shows so many states at each end. */
const PATH_ENDS = 3;

/**
 * The states of the graph view, with those that the reader has not touched for the longest time first.
 * @type {Set<State>}
 */
const revealed = new Set();

/** @param {State[]} some */
function reveal(some) {
  for (const state of some) {
    revealed.delete(state);
    revealed.add(state);
  }
  for (const state of revealed) {
    if (revealed.size > MOST_REVEALED && state.id !== 0) revealed.delete(state);
  }
}

/**
 * Reveals a path, without its middle if it is long.
 * @param {State[]} path
 */
function revealPath(path) {
  reveal(path.length > 2 * PATH_ENDS + 2 ? [...path.slice(0, PATH_ENDS), ...path.slice(-PATH_ENDS)] : path);
}

/** Reveals what the page opens on: a small graph whole, and otherwise the paths to the first goals. */
function revealOpening() {
  revealed.clear();
  const paths = goals.slice(0, 4).map(pathTo);
  if (states.length <= SMALL_GRAPH) reveal(states);
  else if (paths.length === 0) reveal(states.slice(0, 6));
  for (const path of paths) {
    revealPath(path);
    // A reader looks first for the state at which two paths part.
    for (const other of paths) {
      const fork = path.findIndex((state, depth) => state !== other[depth]);
      if (fork > 0) reveal([path[fork - 1], path[fork]]);
    }
  }
}

/**
 * Returns the successors of a state that the graph view lacks.
 * @param {State} state
 */
const hiddenSuccessors = (state) => [...new Set(state.moves.map((move) => move.to))].filter((to) => !revealed.has(to));

/**
 * Makes an arrow for each state that some moves from one state lead to.
 * @param {Move[]} moves
 * @returns {Arrow[]}
 */
function arrowsOf(moves) {
  return [...groupBy(moves, (move) => move.to)].map(([to, moves]) => {
    return { from: moves[0].from, to, moves, isLit: false, lines: labelLines(moves) };
  });
}

/** @param {State} from @param {State} to @param {number} length @param {boolean} isLit @returns {Arrow} */
const skippingArrow = (from, to, length, isLit) => ({ from, to, moves: [], isLit, lines: [counted(length, "move")] });

/** Returns the arrows between the revealed states. Dotted ones keep each state joined to the start. */
function revealedArrows() {
  const arrows = [...revealed]
    .sort(byNumber)
    .flatMap((state) => arrowsOf(state.moves.filter((move) => revealed.has(move.to))));
  /** @param {{from: State, to: State}} ends @param {boolean} skips */
  const keyOf = ({ from, to }, skips) => `${from.id} ${to.id} ${skips}`;
  const known = new Map(arrows.map((arrow) => [keyOf(arrow, false), arrow]));
  const stops = [...route.steps.entries()].filter(([, step]) => revealed.has(step.state));
  stops.slice(1).forEach(([place, { state: to, move }], index) => {
    const [before, { state: from }] = stops[index];
    const key = keyOf({ from, to }, place - before > 1 || !move);
    const arrow = known.get(key) ?? skippingArrow(from, to, place - before, true);
    arrow.isLit = true;
    known.set(key, arrow);
  });
  const joined = new Set([...known.values()].filter(({ from, to }) => from.depth < to.depth).map(({ to }) => to));
  const strays = [...revealed]
    .filter((state) => !joined.has(state))
    .flatMap((to) => {
      const from = pathTo(to).findLast((state) => state !== to && revealed.has(state));
      return from ? [skippingArrow(from, to, to.depth - from.depth, false)] : [];
    });
  return [...known.values(), ...strays];
}

/** @param {State} one @param {State} other */
const byNumber = (one, other) => one.id - other.id;

/**
 * Returns the revealed states and their arrows, laid out in layers.
 * @returns {Scene}
 */
function graphScene() {
  const arrows = revealedArrows();
  const incoming = groupBy(
    arrows.filter(({ from, to, moves }) => moves.length > 0 && from !== to),
    ({ to }) => to,
  );
  const boxes = new Map(
    [...revealed].sort(byNumber).map((state) => {
      // A long state is compared with the state from which the reader came to it, or could go to it next.
      const entries = state.id === 0 ? [] : (incoming.get(state) ?? []);
      const arrow =
        entries.find(({ from }) => from === chosenState() && from.depth <= state.depth) ??
        entries.find(({ isLit }) => isLit) ??
        entries.find(({ from }) => from.depth < state.depth);
      const entry = arrow?.moves[0];
      const lines = captionOf(state, entry, 6, WIDE_COLUMNS);
      const hasMore = state.isOpen || state.moves.some((move) => !revealed.has(move.to));
      return [state, { state, entry, x: 0, y: 0, ...boxSize(lines), caption: () => lines, hasMore }];
    }),
  );
  placeLayers(untangled(layersOf(boxes, arrows)));
  return { boxes, arrows, bands: [] };
}
