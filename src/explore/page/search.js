// Finding states by their words.
//
// A query is a row of phrases: single words, and lists or quoted names, whose words must stand together. A state
// matches if it has every phrase, in whole words and in any case. In a bag, `x` also finds `x^3`.
// The query `#7` also finds the state of that number.

/**
 * Splits a text into its words, brackets and quotes.
 * @param {string} text
 * @returns {string[]}
 */
const wordsOf = (text) => text.match(/[()[\]"]|[^\s()[\]"]+/g) ?? [];

/**
 * Returns a word of a bag without its count.
 * @param {string} word
 */
const symbolOf = (word) => (about.stateKind === "term" ? word : word.replace(/(?<=.)\^\d+$/, ""));

/**
 * Groups the words of a query into phrases. A list that is not closed yet reaches to the end.
 * @param {string[]} words
 */
function phrasesOf(words) {
  /** @type {string[][]} */
  const phrases = [];
  let [depth, isQuoted] = [0, false];
  for (const word of words) {
    if (depth === 0 && !isQuoted) phrases.push([]);
    phrases[phrases.length - 1].push(word);
    if (word === '"') isQuoted = !isQuoted;
    else if (word === "(" || word === "[") depth++;
    else if (word === ")" || word === "]") depth = Math.max(0, depth - 1);
  }
  return phrases;
}

/**
 * Counts the places at which a phrase stands among some words.
 * @param {string[]} phrase
 * @param {string[]} words
 */
function occurrences(phrase, words) {
  /** @param {string} wanted @param {string} [word] */
  const isSame = (wanted, word) => word === wanted || (word?.startsWith(wanted) && symbolOf(word) === wanted);
  return words.filter((_, start) => phrase.every((wanted, offset) => isSame(wanted, words[start + offset]))).length;
}

/**
 * Each state's words in lower case. They are split at the first search, so that the page opens sooner.
 * @type {string[][] | undefined}
 */
let wordsOfStates;

/**
 * Returns the states that match. Those that are just the query come first, then those that have it in the same case,
 * and then the nearest to the start.
 * @param {string} query
 */
function findStates(query) {
  const [typed, words] = [wordsOf(query), wordsOf(query.toLowerCase())];
  if (words.length === 0) return [];
  const numbered = /^#\d+$/.test(query.trim()) ? states[Number(query.trim().slice(1))] : undefined;
  const index = (wordsOfStates ??= states.map(({ text, output }) => wordsOf(`${text} ${output}`.toLowerCase())));
  // A phrase that was typed twice must occur twice.
  const wanted = [...groupBy(phrasesOf(words), (phrase) => phrase.join(" ")).values()];
  /** @param {string[]} some */
  const spelling = (some) => (about.stateKind === "term" ? some : [...some].sort()).join(" ").toLowerCase();
  /** @param {State} state */
  const rankOf = (state) => {
    const own = wordsOf(state.text);
    const isExact = own.length === words.length && spelling(own) === spelling(words);
    const hasCase = typed.every((word) => occurrences([word], own) > 0);
    return (isExact ? 0 : 2) + (hasCase ? 0 : 1);
  };
  const found = states
    .filter((state) => wanted.every((copies) => occurrences(copies[0], index[state.id]) >= copies.length))
    .map((state) => ({ state, rank: rankOf(state) }))
    .sort((one, other) => one.rank - other.rank || one.state.depth - other.state.depth)
    .map(({ state }) => state);
  return numbered && !found.includes(numbered) ? [...found, numbered] : found;
}

/**
 * Returns the words of a text that the query has too.
 * @param {string} text
 * @param {string} query
 * @returns {Item[]}
 */
function matchingWords(text, query) {
  const wanted = new Set(wordsOf(query.toLowerCase()));
  return [...text.matchAll(/[^\s()[\]"]+/g)]
    .filter(([word]) => wanted.has(word.toLowerCase()) || wanted.has(symbolOf(word.toLowerCase())))
    .map(({ 0: word, index }) => ({ text: word, start: index, end: index + word.length }));
}

/**
 * Returns the queries in which an unfinished last word is completed to a word of some state.
 * @param {string} query
 */
function completions(query) {
  const last = wordsOf(query).at(-1) ?? "";
  if (!last || !query.endsWith(last)) return [];
  const begun = last.toLowerCase();
  const words = new Set();
  for (const state of states) {
    if (!wordsOfStates?.[state.id].some((word) => word.startsWith(begun))) continue;
    for (const word of wordsOf(`${state.text} ${state.output}`)) {
      if (!word.toLowerCase().startsWith(begun)) continue;
      if (symbolOf(word).toLowerCase() === begun) return [];
      words.add(symbolOf(word));
    }
  }
  return [...words]
    .sort(new Intl.Collator("en", { numeric: true }).compare)
    .map((word) => query.slice(0, -last.length) + word);
}
