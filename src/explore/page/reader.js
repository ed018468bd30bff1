// What a reader can do: light a path, step along it, search, and bring in a state's neighbours.
const data = JSON.parse(byId("data").textContent);
const [title, caveat, stateCount, moveCount, outcomeCount, endless] = data.about;
// A graph opens whole up to the first size, and can be shown whole up to the second. A list has at most the third.
const [SMALL, MOST_VISIBLE, MOST_LISTED] = [30, 1000, 50];
// The view opens on so many paths, or on about so many states if there is none. A long path shows so many at each end.
const [FIRST_PATHS, FIRST_STATES, ENDS] = [4, 6, 3];

const states = data.states.map(([text, output, depth, isFinal, isOpen, probability]) => (
  { text, output, depth, isFinal, isOpen, probability, moves: [], sources: [] }));
for (const [from, to, label, chance] of data.moves) {
  const move = { from: states[from], to: states[to], label: data.labels[label][0], line: data.labels[label][1], chance };
  move.from.moves.push(move);
  move.to.sources.push(move);
  if (move.from.depth < move.to.depth) move.to.parent ??= move.from;
}
const goals = data.paths.map(([kind, path]) => ({ kind, path: path.map((index) => states[index]) }));
for (const { path } of goals) path.forEach((state, depth) => (state.parent = path[depth - 1]));
const ends = new Set(goals.map(({ path }) => path.at(-1)));
for (const state of states) if (state.isFinal && !ends.has(state)) goals.push({ kind: "outcome", path: pathTo(state) });

// The states on the canvas, the path that is lit, and the state that is chosen.
let [visible, lit, chosen] = [new Set(), [], null];

function pathTo(end) {
  const path = [];
  for (let state = end; state; state = state.parent) path.push(state);
  return path.reverse();
}

function reveal(path) {
  const isLong = path.length > 2 * ENDS + 3;
  path.filter((_, depth) => !isLong || depth < ENDS || depth >= path.length - ENDS).forEach((state) => visible.add(state));
}

// A state whose parent is hidden gets a dotted link from the last visible state on its path.
function links() {
  const all = [...visible].flatMap((state) => state.moves.filter((move) => visible.has(move.to)));
  for (const to of visible) {
    if (to.sources.some((move) => visible.has(move.from) && move.from.depth < to.depth)) continue;
    const from = pathTo(to).slice(0, -1).findLast((state) => visible.has(state));
    if (from) all.push({ from, to, skipped: to.depth - from.depth });
  }
  return all;
}

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function list(id, items, describe, act, none) {
  byId(id).replaceChildren();
  if (!items.length) add(byId(id), "small", {}, none);
  for (const item of items.slice(0, id === "goals" ? 4 * MOST_LISTED : MOST_LISTED)) {
    const [text, remark] = describe(item);
    item.button = add(byId(id), "button", {}, text.length > 200 ? `${text.slice(0, 200)}…` : text);
    add(item.button, "small", {}, remark);
    item.button.addEventListener("click", () => act(item));
  }
  const more = items.length - byId(id).querySelectorAll("button").length;
  if (more > 0) add(byId(id), "small", {}, `and ${more.toLocaleString("en")} more`);
}

const aboutMove = (move, end) => [move.label, [
  move.line && `line ${move.line}`, move.chance !== undefined && `chance ${chanceText(move.chance)}`, end.slice(0, 120),
].filter(Boolean).join(", ")];

function describeChosen() {
  byId("state").replaceChildren();
  const step = chosen.sources.find((move) => move.from === lit[chosen.depth - 1]);
  const chance = chosen.probability === null ? "" : `, probability ${chanceText(chosen.probability)}`;
  add(add(byId("state"), "pre", {}, chosen.text || "(nothing)"), "small", {}, `depth ${chosen.depth}${chance}${step ? `, after ${step.label}` : ""}`);
  if (chosen.output) add(add(byId("state"), "pre", {}, chosen.output), "small", {}, "printed so far");
  list("moves", chosen.moves, (move) => aboutMove(move, `to ${caption(move.to)}`), (move) => bringIn(move.to), chosen.isFinal ? "None: this is an outcome." : "");
  if (chosen.isOpen) add(byId("moves"), "small", {}, "It may have moves that this page lacks.");
  list("sources", chosen.sources, (move) => aboutMove(move, `from ${caption(move.from)}`), (move) => bringIn(move.from), "None.");
  byId("place").textContent = `move ${chosen.depth} of ${lit.length - 1}`;
  [byId("back").disabled, byId("on").disabled] = [chosen.depth === 0, chosen.depth === lit.length - 1];
  for (const goal of goals) goal.button?.setAttribute("aria-pressed", goal.path === lit);
}

// A state that was on the canvas stays where it was, however the others move.
function choose(state) {
  const before = state.element?.isConnected && [state.x, state.y];
  visible.add((chosen = state));
  if (lit[state.depth] !== state) reveal((lit = pathTo(state)));
  const drawn = links();
  draw(visible, drawn, bringIn);
  const isLit = (other) => lit[other.depth] === other;
  mark("lit", [...[...visible].filter(isLit), ...drawn.filter(({ from, to }) => isLit(from) && isLit(to) && from.depth < to.depth)]);
  mark("chosen", [state, ...drawn.filter(({ from }) => from === state)]);
  if (before) aim({ x: camera.x + (before[0] - state.x) * camera.scale, y: camera.y + (before[1] - state.y) * camera.scale });
  keepInSight(state);
  describeChosen();
}

function bringIn(state) {
  for (const move of state.moves.slice(0, MOST_LISTED)) visible.add(move.to);
  for (const move of state.sources.slice(0, MOST_LISTED)) visible.add(move.from);
  choose(state);
}

function follow(goal) {
  reveal((lit = goal.path));
  choose(lit.at(-1));
}

const stepTo = (depth) => lit[depth] && choose(lit[depth]);

function reset() {
  visible = new Set(states.length <= SMALL ? states : goals.length ? [] : states.slice(0, FIRST_STATES));
  const first = goals.slice(0, FIRST_PATHS).map(({ path }) => path);
  for (const path of first) {
    reveal(path);
    // Where two paths part is what a reader looks for first.
    const forks = first.map((other) => path.findIndex((state, depth) => state !== other[depth])).filter((depth) => depth > 0);
    for (const depth of forks) visible.add(path[depth - 1]).add(path[depth]);
  }
  lit = first[0] ?? pathTo([...visible].at(-1));
  choose(states[0]);
  fit(LEGIBLE);
}

// Every word must occur. States that have them as whole words come first, and then the nearest.
function search() {
  const words = byId("search").value.split(/\s+/).filter(Boolean);
  const matches = states.filter((state) => words.length && words.every((word) => state.text.includes(word) || state.output.includes(word)));
  const inexact = new Map(matches.map((state) => [state, words.filter((word) => !state.text.split(/[ ()]/).includes(word)).length]));
  matches.sort((one, other) => inexact.get(one) - inexact.get(other) || one.depth - other.depth);
  list("matches", matches, (state) => [caption(state), `depth ${state.depth}`], choose, words.length ? "No state on this page matches." : "");
  return matches;
}

const KEYS = {
  ArrowRight: () => stepTo(chosen.depth + 1),
  ArrowDown: () => stepTo(chosen.depth + 1),
  ArrowLeft: () => stepTo(chosen.depth - 1),
  ArrowUp: () => stepTo(chosen.depth - 1),
  Home: () => stepTo(0),
  End: () => stepTo(lit.length - 1),
  "/": () => byId("search").focus(),
  "+": () => zoom(1.25),
  "-": () => zoom(0.8),
};

function onKey(event) {
  if (event.target === byId("search")) {
    if (event.key === "Enter") search().slice(0, 1).forEach(choose);
    if (event.key === "Enter" || event.key === "Escape") byId("search").blur();
  } else if (Object.hasOwn(KEYS, event.key) && !event.ctrlKey && !event.metaKey && !event.altKey) {
    event.preventDefault();
    KEYS[event.key]();
  }
}

function showAll() {
  visible = new Set(states);
  choose(chosen);
  fit(0);
}

document.title = `${title} - burlap explore`;
byId("title").textContent = title;
byId("caveat").textContent = caveat;
byId("summary").textContent = `${counted(stateCount, "state")}, ${counted(moveCount, "transition")}, ${counted(outcomeCount, "outcome")}.`
  + (endless === null ? "" : ` A random run goes on for ever with probability ${chanceText(endless)}.`);
list("goals", goals, ({ kind, path }) => {
  const { probability } = path.at(-1);
  return [caption(path.at(-1)), `${kind} at depth ${path.length - 1}${probability === null ? "" : `, probability ${chanceText(probability)}`}`];
}, follow, outcomeCount ? "None is drawn." : "None was found.");
if (states.length) {
  const buttons = { back: KEYS.ArrowLeft, on: KEYS.ArrowRight, smaller: KEYS["-"], larger: KEYS["+"], fit: () => fit(0), all: showAll, reset };
  for (const [id, act] of Object.entries(buttons)) byId(id).addEventListener("click", act);
  byId("all").hidden = states.length <= SMALL || states.length > MOST_VISIBLE;
  byId("search").addEventListener("input", search);
  document.addEventListener("keydown", onKey);
  reset();
}
