// The words and figures by which the page names states, moves and chances.

/** What a state without moves is called. */
const OUTCOME = about.stateKind === "marking" ? "deadlock" : "outcome";

/** @param {number} count @param {string} noun */
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number} number */
const decimal = (number) => String(Number(number.toPrecision(4)));

/**
 * Writes a chance as a fraction if it is a simple one, so that thirds are seen to add up.
 * @param {number} chance
 */
function fraction(chance) {
  for (let denominator = 1; denominator <= 1000; denominator++) {
    const numerator = Math.round(chance * denominator);
    if (Math.abs(chance * denominator - numerator) > 1e-9 * numerator || numerator === 0) continue;
    return denominator === 1 ? String(numerator) : `${numerator}/${denominator}`;
  }
  return decimal(chance);
}

/**
 * Shortens a text in its middle, because names often differ only at their ends.
 * @param {string} text
 * @param {number} most
 */
function abridged(text, most) {
  if (text.length <= most) return text;
  const letters = [...text];
  const tail = Math.floor(most / 3);
  return letters.length <= most
    ? text
    : `${letters.slice(0, most - tail - 1).join("")}…${letters.slice(-tail).join("")}`;
}

/**
 * Returns a state on one line, with what it has printed.
 * @param {State} state
 */
function stateText(state) {
  return (state.text || "(nothing)") + (state.output ? ` ▸ ${JSON.stringify(state.output)}` : "");
}

/**
 * Returns what is special about a state, or "" for an ordinary one.
 * @param {State} state
 */
function roleOf(state) {
  const roles = [];
  if (state.id === 0) roles.push("start");
  if (state.halt) roles.push(state.halt === "found" ? "found" : "a move fails");
  if (state.isFinal) roles.push(OUTCOME);
  if (state.probability !== null) roles.push(`p = ${decimal(state.probability)}`);
  return roles.join(", ");
}

/**
 * Joins the parts of a remark, and leaves out those that do not apply.
 * @param {unknown[]} parts
 */
const remarkOf = (...parts) => parts.filter(Boolean).join(" · ");

/**
 * Names a move in the little room beside an arrow. A long rule is named by its line.
 * @param {Move} move
 */
function shortName(move) {
  const isLongRule = about.stateKind !== "marking" && move.line !== null && move.name.length > 16;
  return isLongRule ? `line ${move.line}` : abridged(move.name, 24);
}

/**
 * Returns the lines of an arrow's label: one for each move, and the sum of their chances.
 * @param {Move[]} moves
 */
function labelLines(moves) {
  const MOST_NAMED = 4;
  /** @param {string} name @param {Move[]} some */
  const line = (name, some) => {
    const sum = some.reduce((sum, move) => sum + (move.chance ?? 0), 0);
    return moves[0].chance === undefined ? name : remarkOf(name, fraction(sum));
  };
  const named = moves.length > MOST_NAMED ? moves.slice(0, MOST_NAMED - 1) : moves;
  const lines = named.map((move) => line(shortName(move), [move]));
  if (named !== moves) lines.push(line(`${moves.length - named.length} more`, moves.slice(named.length)));
  if (moves.length > 1 && moves[0].chance !== undefined) lines.push(line("together", moves));
  return lines;
}
