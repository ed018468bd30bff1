// What a move removed from a state, and what it added.
//
// Two bags are compared by their counts: from `a^3 b` to `a b c`, `a^2` is removed and `c` is added. Two terms are
// compared item by item: from `x (shared 0) y` to `x (shared 1) y`, `(shared 0)` is removed and `(shared 1)` is added.

/**
 * A word, a bracket or a short list, and its place in a text.
 * @typedef {{text: string, start: number, end: number}} Item
 */
/**
 * @typedef {object} Change
 * @property {string} removed
 * @property {string} added
 * @property {string} printed
 * @property {Item[]} fresh The items of the new text that the move added, or of which it added more.
 * @property {boolean} isPartial Whether the states or their output are too long for the page to know all of the change.
 */

/** A list of at most so many characters is one item, so that a change inside it is shown with its context. */
const SHORT_LIST = 26;

/**
 * Splits the text of a state into its items.
 * @param {string} text
 */
function itemsOf(text) {
  const pattern = about.stateKind === "term" ? /[()[\]]|[^\s()[\]]+/g : /"[^"]*"\S*|\S+/g;
  /** @type {Item[]} */
  const items = [];
  const openLists = [];
  for (const { 0: word, index } of text.matchAll(pattern)) {
    const end = index + word.length;
    if (word === "(" || word === "[") openLists.push(items.length);
    const first = word === ")" || word === "]" ? openLists.pop() : undefined;
    const closesShortList = first !== undefined && end - items[first].start <= SHORT_LIST;
    const start = closesShortList ? items.splice(first)[0].start : index;
    items.push({ text: text.slice(start, end), start, end });
  }
  return items;
}

/**
 * Compares two bags.
 * @param {Item[]} before
 * @param {Item[]} after
 */
function bagChange(before, after) {
  /** @param {Item[]} items */
  const countsOf = (items) =>
    new Map(
      items.map((item) => {
        const [, symbol, count] = item.text.match(/^(.+)\^(\d+)$/) ?? ["", item.text, "1"];
        return [symbol, { item, count: BigInt(count) }];
      }),
    );
  // An empty bag prints as `[]`, which is no symbol.
  const [old, now] = [before, after].map((items) => countsOf(items.filter((item) => item.text !== "[]")));
  /** @param {typeof old} one @param {typeof old} other */
  const excess = (one, other) =>
    [...one].flatMap(([symbol, { item, count }]) => {
      const more = count - (other.get(symbol)?.count ?? 0n);
      return more > 0n ? [{ item, text: more === 1n ? symbol : `${symbol}^${more}` }] : [];
    });
  const [removed, added] = [excess(old, now), excess(now, old)];
  return {
    removed: removed.map(({ text }) => text).join(" "),
    added: added.map(({ text }) => text).join(" "),
    fresh: added.map(({ item }) => item),
  };
}

/**
 * Returns the items that are left when each of the others has cancelled an equal one.
 * @param {Item[]} items
 * @param {Item[]} others
 */
function without(items, others) {
  const equals = groupBy(others, (other) => other.text);
  return items.filter((item) => !equals.get(item.text)?.pop());
}

/**
 * Writes some items of a text as they stand there, with `…` where others lie between.
 * @param {Item[]} items
 * @param {string} text
 */
function excerpt(items, text) {
  return items
    .map((item, index) => {
      const between = index === 0 ? "" : text.slice(items[index - 1].end, item.start);
      return (between.trim() ? " … " : between) + item.text;
    })
    .join("");
}

/**
 * Compares two terms.
 * @param {Item[]} before
 * @param {Item[]} after
 * @param {string[]} texts
 */
function termChange(before, after, texts) {
  const shorter = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shorter && before[head].text === after[head].text) head++;
  while (head + tail < shorter && before[before.length - 1 - tail].text === after[after.length - 1 - tail].text) tail++;
  const [old, now] = [before, after].map((items) => items.slice(head, items.length - tail));
  // What a rule only carried along is left out, unless the move did nothing but put items in another order.
  const [removed, added] = [without(old, now), without(now, old)];
  const [gone, fresh] = removed.length + added.length > 0 ? [removed, added] : [old, now];
  return { removed: excerpt(gone, texts[0]), added: excerpt(fresh, texts[1]), fresh };
}

/**
 * Says whether a text is only the first part of a vast one, which the search marks with `…`.
 * @param {string} text
 */
const isCut = (text) => text.length > 1000 && text.endsWith("…");

/** @param {Move} move @returns {Change} */
function changeOf({ from, to, difference }) {
  const printed = to.output.slice(from.output.length);
  if (!difference && (isCut(from.text) || isCut(to.text)))
    return { removed: "", added: "", fresh: [], printed, isPartial: true };
  const texts = difference ?? [from.text, to.text];
  const [before, after] = texts.map(itemsOf);
  const { removed, added, fresh } =
    about.stateKind === "term" ? termChange(before, after, texts) : bagChange(before, after);
  return { removed, added, fresh: difference ? [] : fresh, printed, isPartial: isCut(from.output) };
}

/**
 * A stretch of text with the class that colours it.
 * @typedef {{text: string, kind: string}} Phrase
 */

/**
 * Puts a change into words.
 * @param {Change} change
 * @returns {Phrase[]}
 */
function changePhrases({ removed, added, printed, isPartial }) {
  const phrases = [];
  if (removed) phrases.push({ kind: "removed", text: `− ${removed}` });
  if (added) phrases.push({ kind: "added", text: `+ ${added}` });
  if (printed) phrases.push({ kind: "printed", text: `▸ ${JSON.stringify(printed)}` });
  if (isPartial) phrases.push({ kind: "same", text: "(too long to compare)" });
  return phrases.length > 0 ? phrases : [{ kind: "same", text: "the same text" }];
}
