// What a reader can do. Each action changes the route or the view, and then has the page drawn again.

/**
 * The layout of the overview while that is shown, and otherwise null.
 * @type {ReturnType<typeof gridOf> | null}
 */
let grid = null;
/**
 * The states that match the search.
 * @type {State[]}
 */
let matches = [];

const searchField = /** @type {HTMLInputElement} */ (byId("search"));

const chosenBox = () => /** @type {Box} */ (scene.boxes.get(chosenState()));

/** Draws the canvas and the panel anew. If the chosen state was on the canvas, it stays where it was. */
function redraw() {
  const state = chosenState();
  const before = scene.boxes.get(state);
  reveal([route.steps[Math.max(0, route.place - 1)].state, state]);
  drawScene(grid ? overviewScene(grid) : graphScene());
  markStates("match", matches);
  updateLegend();
  if (before) {
    camera.x += (before.x - chosenBox().x) * camera.scale;
    camera.y += (before.y - chosenBox().y) * camera.scale;
  }
  describeChosen();
  listMoves();
  listGoals();
  const canExpand = grid !== null || hiddenSuccessors(state).length > 0;
  const usable = { back: route.place > 0, on: route.place < route.steps.length - 1, expand: canExpand };
  // A disabled button would drop the keyboard's focus, so these only look disabled.
  for (const [id, isUsable] of Object.entries(usable)) byId(id).setAttribute("aria-disabled", String(!isUsable));
  byId("all").textContent = grid ? "Graph" : "Show all";
  graph.classList.toggle("overview", grid !== null);
}

/**
 * Shows the chosen state large enough to read, with as much as fits of some others.
 * @param {State[]} others
 */
function lookAtChosen(others) {
  const box = chosenBox();
  if (camera.scale < READABLE) centreOn(box, COMFORTABLE);
  // Each of these may push the one before it partly out of sight, so the most important comes last.
  if (!grid) keepInSight(sceneBounds());
  keepInSight(boundsOf([box, ...others.flatMap((state) => scene.boxes.get(state) ?? [])]));
  keepInSight(box);
}

/** Shows a new place on the route. The overview keeps its zoom, so that the reader can watch the route from afar. */
function showPlace() {
  redraw();
  if (grid) keepInSight(chosenBox());
  else lookAtChosen(neighboursOnRoute());
}

const revealRoute = () => revealPath(route.steps.map((step) => step.state));

/**
 * Goes to a step of the route, if there is such a step.
 * @param {number} place
 */
function stepTo(place) {
  if (!route.steps[place]) return;
  route.place = place;
  showPlace();
}

/**
 * Takes a move from the chosen state, if there is such a move.
 * @param {Move | undefined} move
 */
function take(move) {
  if (!move) return;
  extendRoute(move);
  showPlace();
}

/** @param {State} state */
function visit(state) {
  routeTo(state);
  revealRoute();
  showPlace();
}

/**
 * Lights a shortest path to a state, and goes to its end.
 * @param {State | undefined} state
 */
function showGoal(state) {
  if (!state) return;
  followShortestPath(state);
  revealRoute();
  showPlace();
}

/** Goes to the goal at the end of the route, or to the next goal if the reader is there already. */
function showNextGoal() {
  const index = currentGoal();
  showGoal(goals[(goals[index] === chosenState() ? index + 1 : Math.max(0, index)) % goals.length]);
}

/** Brings the successors of the chosen state into the graph view. */
function expand() {
  const state = chosenState();
  grid = null;
  reveal(hiddenSuccessors(state).slice(0, MOST_AT_ONCE));
  redraw();
  lookAtChosen(state.moves.map((move) => move.to).filter((to) => to.depth >= state.depth));
}

/**
 * A tap chooses a state, and a tap on the chosen state expands it. From afar, a tap zooms in.
 * @param {State} state
 */
function tap(state) {
  if (state === chosenState() && camera.scale >= READABLE) return expand();
  routeTo(state);
  revealRoute();
  redraw();
  lookAtChosen(grid ? [] : neighboursOnRoute());
}

/** Shows all of the graph view if it can then be read, and otherwise the part around the chosen state. */
function frameGraph() {
  fit();
  if (camera.scale < READABLE) centreOn(sceneBounds(), COMFORTABLE);
  lookAtChosen(route.steps.map((step) => step.state));
}

function toggleOverview() {
  grid = grid ? null : gridOf(roomOnCanvas(true));
  redraw();
  if (grid) fit();
  else frameGraph();
}

/** Shows the page as it opens: at the state where the search halted, or else at the start of the path to an outcome. */
function reset() {
  grid = null;
  revealOpening();
  followShortestPath(goals[0] ?? states[0]);
  if (!chosenState().halt) route.place = 0;
  redraw();
  frameGraph();
}

/** @param {string} query */
function searchFor(query) {
  if (searchField.value !== query) searchField.value = query;
  searchField.focus();
  matches = findStates(query);
  listMatches(query, matches);
  markStates("match", matches);
  updateLegend();
}

/**
 * Goes to a state that was found. The other matches stay marked until the search is cleared.
 * @param {State} state
 */
function showMatch(state) {
  showGoal(state);
  lookAtChosen([]);
  byId("results").hidden = true;
  graph.focus();
}

/**
 * Shows one of the three lists about the chosen state.
 * @param {string} id
 */
function showList(id) {
  for (const other of ["moves", "route", "sources"]) {
    byId(other).hidden = other !== id;
    byId(`${other}-tab`).setAttribute("aria-pressed", String(other === id));
  }
  byId(id).querySelector("[aria-current=true]")?.scrollIntoView({ block: "nearest" });
}
