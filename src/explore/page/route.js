// The route: the run that is lit, and the reader's place on it.
//
// A route records the moves that were taken, so it may differ from the shortest path, and may pass a state twice.

/**
 * A state on the route, and the move that led to it. The first step has no move.
 * @typedef {{state: State, move?: Move}} Step
 */

const route = {
  /** @type {Step[]} */
  steps: [],
  /** The index of the step at which the reader stands. */
  place: 0,
};

/** Returns the state at which the reader stands. */
const chosenState = () => route.steps[route.place].state;

/** Returns the states of the steps just before and after the reader's place. */
const neighboursOnRoute = () => [-1, 1].flatMap((offset) => route.steps[route.place + offset]?.state ?? []);

/**
 * Makes the route a shortest path to a state, and stands at its end.
 * @param {State} end
 */
function followShortestPath(end) {
  route.steps = pathTo(end).map((state) => ({ state, move: moveFromParent(state) }));
  route.place = route.steps.length - 1;
}

/**
 * Takes a move from the chosen state. The rest of the route is kept only if it goes on with that move.
 * @param {Move} move
 */
function extendRoute(move) {
  route.place++;
  if (route.steps[route.place]?.move !== move) route.steps.splice(route.place, Infinity, { state: move.to, move });
}

/**
 * Goes to a state, and keeps as much as it can of the route that the reader has taken.
 * @param {State} state
 */
function routeTo(state) {
  const taken = route.steps.slice(0, route.place + 1);
  const behind = taken.findLastIndex((step) => step.state === state);
  const ahead = route.steps.findIndex((step, index) => index > route.place && step.state === state);
  const fork = taken.findLastIndex((step) => moveBetween(step.state, state));
  const move = fork >= 0 && moveBetween(taken[fork].state, state);
  if (behind >= 0) {
    route.place = behind;
  } else if (ahead === route.place + 1 || (ahead >= 0 && fork !== route.place)) {
    route.place = ahead;
  } else if (move) {
    route.place = fork;
    extendRoute(move);
  } else {
    followShortestPath(state);
  }
}
