// The state graph, read from the JSON that page.rs wrote into the page. Nothing here changes once the page is open.

/**
 * @typedef {object} State
 * @property {number} id Its number on this page. The start is 0.
 * @property {string} text
 * @property {string} output What was printed on the way to it.
 * @property {number} depth The fewest moves that lead to it from the start.
 * @property {boolean} isFinal Whether it has no moves, and so is an outcome.
 * @property {boolean} isOpen Whether it may have moves that the page lacks.
 * @property {number | null} probability The chance that a random run ends in it.
 * @property {Move[]} moves The moves from it.
 * @property {Move[]} sources The moves to it.
 * @property {State} [parent] The state before it on a shortest path.
 * @property {"found" | "failure"} [halt] Why the search stopped at it, if it did.
 */
/**
 * @typedef {object} Move
 * @property {State} from
 * @property {State} to
 * @property {string} name
 * @property {number | null} line The line of its rule in the source.
 * @property {number} [chance] The chance that a random run takes it, if the search worked that out.
 * @property {[string, string]} [difference] The words in which its states differ, if the page has only a part of one.
 */
/**
 * @typedef {object} PageData
 * @property {{title: string, stateKind: "term" | "bag" | "marking", caveat: string, error: string | null,
 *   isComplete: boolean, states: number, transitions: number, outcomes: number,
 *   endlessProbability: number | null}} about
 * @property {[string, string, number, number, number, number | null][]} states
 * @property {[number, number, number, (number | null)?, [string, string]?][]} moves
 * @property {[string, number | null][]} labels
 * @property {["outcome" | "found" | "failure", number[]][]} paths
 */

/** @type {PageData} */
const data = JSON.parse(document.getElementById("data")?.textContent ?? "");
const about = data.about;

/** @type {State[]} */
const states = data.states.map(([text, output, depth, isFinal, isOpen, probability], id) => {
  return { id, text, output, depth, isFinal: !!isFinal, isOpen: !!isOpen, probability, moves: [], sources: [] };
});

for (const [from, to, label, chance, difference] of data.moves) {
  const [name, line] = data.labels[label];
  const move = { from: states[from], to: states[to], name, line, chance: chance ?? undefined, difference };
  move.from.moves.push(move);
  move.to.sources.push(move);
  if (move.from.depth < move.to.depth) move.to.parent ??= move.from;
}

// Where several paths are equally short, the page shows the one that the search reported.
for (const [kind, path] of data.paths) {
  path.slice(1).forEach((id, before) => (states[id].parent = states[path[before]]));
  if (kind !== "outcome") states[path[path.length - 1]].halt = kind;
}

/** The states that a reader comes for: the one at which the search halted, and then the outcomes. */
const goals = [
  ...new Set([
    ...data.paths.map(([, path]) => states[path[path.length - 1]]),
    ...states.filter((state) => state.isFinal),
  ]),
];

/** @param {State} from @param {State} to */
const moveBetween = (from, to) => to.sources.find((move) => move.from === from);

/**
 * Returns the last move of a shortest path to a state.
 * @param {State} state
 */
const moveFromParent = (state) => state.parent && moveBetween(state.parent, state);

/**
 * Returns the states along a shortest path from the start.
 * @param {State} end
 */
function pathTo(end) {
  const path = [end];
  for (let state = end.parent; state; state = state.parent) path.push(state);
  return path.reverse();
}

/**
 * Groups items by a key, and keeps their order.
 * @template Item, Key
 * @param {Iterable<Item>} items
 * @param {(item: Item) => Key} keyOf
 * @returns {Map<Key, Item[]>}
 */
function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

/**
 * Returns the largest of some numbers, or 0 if there is none.
 * @param {number[]} numbers
 */
const largest = (numbers) => numbers.reduce((most, number) => Math.max(most, number), 0);

/** @param {number} value @param {number} least @param {number} most */
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
