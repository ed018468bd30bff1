// Binds the buttons and the keys to the actions, and opens the page.

const help = /** @type {HTMLDialogElement} */ (byId("help"));

/**
 * The action of each button, by its id.
 * @type {Record<string, () => void>}
 */
const BUTTONS = {
  back: () => stepTo(route.place - 1),
  on: () => stepTo(route.place + 1),
  expand,
  smaller: () => zoom(0.8),
  larger: () => zoom(1.25),
  fit,
  all: toggleOverview,
  reset,
  explain: () => help.showModal(),
  "moves-tab": () => showList("moves"),
  "route-tab": () => showList("route"),
  "sources-tab": () => showList("sources"),
};

/** @param {string} id */
function enterList(id) {
  showList(id);
  focusList(byId(id));
}

/**
 * The action of each key. The help in page.html lists them for the reader.
 * @type {Record<string, () => void>}
 */
const KEYS = {
  ArrowLeft: BUTTONS.back,
  ArrowRight: BUTTONS.on,
  ArrowUp: () => moveInList(-1) || BUTTONS.back(),
  ArrowDown: () => moveInList(1) || BUTTONS.on(),
  "Shift+ArrowLeft": () => pan(80, 0),
  "Shift+ArrowRight": () => pan(-80, 0),
  "Shift+ArrowUp": () => pan(0, 80),
  "Shift+ArrowDown": () => pan(0, -80),
  Home: () => stepTo(0),
  End: () => stepTo(route.steps.length - 1),
  Escape: () => graph.focus(),
  e: expand,
  o: showNextGoal,
  m: () => enterList("moves"),
  r: () => enterList("route"),
  i: () => enterList("sources"),
  a: toggleOverview,
  f: fit,
  0: reset,
  "+": BUTTONS.larger,
  "=": BUTTONS.larger,
  "-": BUTTONS.smaller,
  "?": BUTTONS.explain,
  "/": () => {
    searchFor(searchField.value);
    searchField.select();
  },
};
for (let number = 1; number <= 9; number++) KEYS[number] = () => take(chosenState().moves[number - 1]);

/**
 * The keys that act while the reader types a query.
 * @type {Record<string, () => void>}
 */
const SEARCH_KEYS = {
  Enter: () => byId("matches").querySelector("button")?.click(),
  ArrowDown: () => focusList(byId("matches")),
  Escape: () => {
    searchFor("");
    graph.focus();
  },
};

/** @param {KeyboardEvent} event */
function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing || help.open) return;
  const keys = event.target === searchField ? SEARCH_KEYS : KEYS;
  const key = event.shiftKey && event.key.startsWith("Arrow") ? `Shift+${event.key}` : event.key;
  const name = key.length === 1 ? key.toLowerCase() : key;
  if (!Object.hasOwn(keys, name)) return;
  event.preventDefault();
  keys[name]();
}

/**
 * Hides the search's results when the reader turns to something else.
 * @param {Event} event
 */
function onAttention({ target }) {
  byId("results").hidden = !byId("finder").contains(/** @type {Node} */ (target)) || searchField.value.trim() === "";
}

describeSearch();
// A limit can end a search before its first state is drawn. The page then has only the figures and the reason.
if (states.length > 0) {
  for (const [id, action] of Object.entries(BUTTONS)) byId(id).addEventListener("click", () => action());
  searchField.addEventListener("input", () => searchFor(searchField.value));
  document.addEventListener("keydown", onKey);
  document.addEventListener("focusin", onAttention);
  document.addEventListener("pointerdown", onAttention);
  window.addEventListener("resize", () => keepInSight(chosenBox()));
  listenToPointers(tap);
  byId("all").hidden = states.length <= SMALL_GRAPH;
  reset();
}
