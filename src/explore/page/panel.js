// The text beside the canvas: the search's figures, the outcomes, the chosen state, its moves, and the route.

function describeSearch() {
  const name = about.title.split(/[/\\]/).at(-1) ?? "";
  document.title = `${name} - burlap explore`;
  byId("title").textContent = name;
  byId("title").title = about.title;
  const figures = [
    counted(about.states, "state"),
    counted(about.transitions, "move"),
    counted(about.outcomes, OUTCOME),
  ];
  const endless = about.endlessProbability;
  byId("summary").textContent =
    `${figures.join(", ")}${about.isComplete ? "" : " so far"}.` +
    (endless === null ? "" : ` A run can go on for ever; a random one does so with probability ${decimal(endless)}.`);
  byId("caveat").textContent = about.caveat;
  if (about.error) {
    const hasFailed = goals.some((state) => state.halt === "failure");
    byId("error").textContent = `${hasFailed ? "A move failed" : "The search stopped"}: ${about.error}`;
  }
  byId("goals-heading").textContent = goals[0]?.halt ? "Where the search stopped" : `Paths to ${OUTCOME}s`;
  for (const element of document.querySelectorAll(".outcome-noun")) element.textContent = OUTCOME;
  byId("help-legend").append(...byId("legend").cloneNode(true).childNodes);
}

/** Keeps the legend below the canvas to the marks that the canvas has. The help lists them all. */
function updateLegend() {
  for (const entry of byId("legend").querySelectorAll("li")) {
    entry.hidden = !byId("view").querySelector(`.${entry.firstElementChild?.classList[1]}`);
  }
}

/**
 * Writes a state on a button of a list.
 * @param {HTMLElement} button
 * @param {State} state
 */
function describeState(button, state) {
  button.className = classesOf(state);
  add(button, "code", {}, abridged(stateText(state), 200));
  add(button, "small", {}, remarkOf(roleOf(state), `depth ${state.depth}`, `#${state.id}`));
}

/**
 * Writes a state that was found, from near the first word that matches.
 * @param {HTMLElement} button
 * @param {State} state
 * @param {string} query
 */
function describeMatch(button, state, query) {
  describeState(button, state);
  const whole = stateText(state);
  const first = whole.length > 200 ? (matchingWords(whole, query)[0]?.start ?? 0) : 0;
  const start = first < 150 ? 0 : whole.lastIndexOf(" ", first - 40) + 1;
  const text = `${start > 0 ? "… " : ""}${whole.slice(start, start + 200)}${whole.length > start + 200 ? "…" : ""}`;
  writeMarked(button.children[0], text, matchingWords(text, query));
}

/**
 * Writes a move on a button of a list.
 * @param {HTMLElement} button
 * @param {Move} move
 * @param {string} number
 * @param {string} end
 */
function describeMove(button, move, number, end) {
  add(button, "span", { class: "number" }, number);
  // Each word is a block, because a browser would otherwise break a line inside a register such as `?x`.
  for (const word of abridged(move.name, 200).split(" ")) add(button, "span", { class: "word" }, word).after(" ");
  const change = add(button, "code", { class: "change" });
  for (const { kind, text } of changePhrases(changeOf(move))) {
    add(change, "span", { class: kind }, abridged(text, 200));
  }
  const chance = move.chance !== undefined && `chance ${fraction(move.chance)}`;
  add(button, "small", {}, remarkOf(end, chance, move.line && `line ${move.line}`));
}

/** Shows the chosen state whole, and marks what the last move of the route added to it. */
function describeChosen() {
  const { state, move } = route.steps[route.place];
  byId("chosen").textContent = remarkOf(`State #${state.id}`, roleOf(state) || `depth ${state.depth}`);
  byId("place").textContent = `move ${route.place} of ${route.steps.length - 1}`;
  const block = byId("state");
  block.replaceChildren();
  const text = add(block, "pre", { class: classesOf(state) });
  writeMarked(text, state.text || "(nothing)", move ? changeOf(move).fresh : []);
  text.scrollTop = (text.querySelector("mark")?.offsetTop ?? 0) - 2 * LINE_HEIGHT;
  if (move) add(block, "small", { id: "after" }, `after ${move.name}`);
  if (state.output) {
    add(block, "small", {}, "Printed so far:");
    add(block, "pre", {}, state.output);
  }
}

/**
 * Says why a state has no moves, or fewer than it should.
 * @param {State} state
 */
function remarkOnMoves(state) {
  if (state.halt === "failure") return `A move from this state fails: ${about.error}`;
  if (state.isFinal && about.stateKind === "marking") return "No transition is enabled, so this marking is a deadlock.";
  if (state.isFinal) return "No move is possible, so this state is an outcome.";
  return state.isOpen ? "This state may have moves that the page lacks: the search or the drawing ended here." : "";
}

/** Fills the lists that depend on the chosen state. */
function listMoves() {
  const state = chosenState();
  /** @param {State} other */
  const named = (other) => `#${other.id}${other.id === 0 || other.isFinal || other.halt ? ` (${roleOf(other)})` : ""}`;
  fillList(
    byId("moves"),
    state.moves,
    (button, move, index) => {
      describeMove(button, move, String(index + 1), `to ${named(move.to)}`);
      button.classList.toggle("lit", route.steps[route.place + 1]?.move === move);
    },
    take,
  );
  const remark = remarkOnMoves(state);
  if (remark)
    byId("moves").prepend(add(byId("moves"), "p", { class: state.halt === "failure" ? "error" : "" }, remark));

  fillList(
    byId("route"),
    route.steps,
    (button, { state, move }, index) => {
      if (move) describeMove(button, move, String(index), `to ${named(state)}`);
      else describeState(button, state);
    },
    (_, index) => stepTo(index),
    route.place,
  );

  fillList(
    byId("sources"),
    state.sources,
    (button, move) => {
      describeMove(button, move, "←", `from ${named(move.from)}`);
    },
    (move) => visit(move.from),
  );
  if (state.sources.length === 0) add(byId("sources"), "p", {}, "No move on this page leads here.");

  const counts = { moves: state.moves.length, route: route.steps.length - 1, sources: state.sources.length };
  for (const [id, count] of Object.entries(counts)) byId(`${id}-count`).textContent = count.toLocaleString("en");
}

/** Returns the index of the goal at which the route ends, or -1. */
const currentGoal = () => goals.indexOf(route.steps[route.steps.length - 1].state);

function listGoals() {
  fillList(byId("goals"), goals, describeState, showGoal, currentGoal());
  if (goals.length > 0) return;
  add(byId("goals"), "p", {}, about.outcomes > 0 ? `No ${OUTCOME} is on this page.` : `No ${OUTCOME} was found.`);
}

/**
 * Lists the states that match a query, or else the ways to complete it.
 * @param {string} query
 * @param {State[]} matches
 */
function listMatches(query, matches) {
  const list = byId("matches");
  const queries = matches.length > 0 ? [] : completions(query);
  if (matches.length > 0) fillList(list, matches, (button, state) => describeMatch(button, state, query), showMatch);
  else fillList(list, queries, (button, whole) => add(button, "code", {}, whole), searchFor);
  const isPartial = states.length < about.states;
  byId("match-count").textContent = [
    matches.length > 0
      ? `${counted(matches.length, "state")} with these words.`
      : "No state on this page has these words.",
    queries.length > 0
      ? "Did you mean one of these?"
      : isPartial
        ? "The page has only some states; --find searches all."
        : "",
  ]
    .join(" ")
    .trim();
  byId("results").hidden = query.trim() === "";
}
