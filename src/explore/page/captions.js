// The text in a state's box, and the size that the text needs.
//
// A short state is shown whole. A long one would be cut before the words that tell it from its neighbours, so its box
// shows how it differs from a state that leads to it.

/** The fonts are those of page.css. */
const FONTS = { state: "13px ui-monospace, monospace", note: "11px system-ui, sans-serif" };
const LINE_HEIGHT = 16;
const NOTE_HEIGHT = 14;
/** A line has about so many characters, and in a long text that is shown whole it has the second number. */
const [COLUMNS, WIDE_COLUMNS] = [22, 34];
/** A state of more characters than this is long. */
const LONG_STATE = 3 * COLUMNS - 6;

const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));

/** @param {string} text @param {string} font */
function textWidth(text, font) {
  ruler.font = font;
  return ruler.measureText(text).width;
}

/**
 * Breaks a text into lines between its items, and ends it with `…` if it needs too many.
 * @param {string} text
 * @param {number} most
 * @param {number} columns
 */
function wrapped(text, most, columns) {
  const longest = Math.max(columns + 2, SHORT_LIST);
  const shown = text.slice(0, (most + 2) * longest);
  const lines = [];
  let [start, end] = [0, 0];
  for (const item of itemsOf(shown)) {
    // The sign of a change stays on the line of its first item.
    if (item.end - start > columns && end - start > 1) {
      lines.push(shown.slice(start, end));
      start = item.start;
    }
    end = item.end;
  }
  lines.push(text.slice(start));
  if (lines.length > most) lines.splice(most - 1, Infinity, `${lines[most - 1]} …`);
  return lines.map((line) => abridged(line, longest));
}

/**
 * Returns the lines of a state's box. The first is its heading.
 * @param {State} state
 * @param {Move | undefined} entry The move to it whose change is shown if the state is long.
 * @param {number} most How many lines may follow the heading.
 * @param {number} wideColumns How many characters a line of a long state may have.
 * @returns {Phrase[]}
 */
function captionOf(state, entry, most, wideColumns) {
  const text = stateText(state);
  const whole = wrapped(text, most, text.length > LONG_STATE ? wideColumns : COLUMNS).map((line) => ({
    kind: "words",
    text: line,
  }));
  // The start and the outcomes are what a reader compares the rest with, so they are whole wherever they fit.
  const isLandmark = roleOf(state) !== "" && !whole.some((line) => line.text.includes("…"));
  if (text.length <= LONG_STATE || isLandmark || !entry) {
    return [{ kind: "heading", text: remarkOf(`#${state.id}`, roleOf(state)) }, ...whole];
  }
  const phrases = changePhrases(changeOf(entry)).slice(0, most);
  const share = Math.floor(most / phrases.length);
  return [
    { kind: "heading", text: remarkOf(`#${state.id}`, roleOf(state), `from #${entry.from.id}`) },
    ...phrases.flatMap(({ kind, text }) => wrapped(text, share, COLUMNS).map((line) => ({ kind, text: line }))),
  ];
}

/**
 * Returns the size of a box that holds a caption.
 * @param {Phrase[]} lines
 */
function boxSize(lines) {
  const widths = lines.map(({ kind, text }) => textWidth(text, kind === "heading" ? FONTS.note : FONTS.state));
  return { width: Math.ceil(largest(widths)) + 16, height: NOTE_HEIGHT + (lines.length - 1) * LINE_HEIGHT + 8 };
}

/**
 * Returns the size of an arrow's label.
 * @param {string[]} lines
 */
function labelSize(lines) {
  const widths = lines.map((line) => textWidth(line, FONTS.note));
  return { width: Math.ceil(largest(widths)) + 8, height: lines.length * NOTE_HEIGHT + 2 };
}
