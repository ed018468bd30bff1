// Where the visible states go: a row for each depth that has some, and each state near those that lead to it.
const [LINE, LETTER, COLUMNS, MOST_LINES, GAP, ROW_GAP] = [17, 7.9, 30, 3, 18, 46];

const caption = (state) => state.text + (state.output ? ` ▸ ${JSON.stringify(state.output)}` : "") || "(nothing)";

// A long state shows the part where it first differs from the one before it.
function wrap(state) {
  const [own, before] = [caption(state), state.parent ? caption(state.parent) : ""];
  let start = 0;
  while (own.length > COLUMNS * MOST_LINES && start < own.length && own[start] === before[start]) start++;
  start = own.lastIndexOf(" ", Math.min(start - COLUMNS / 2, own.length - COLUMNS * (MOST_LINES - 1))) + 1;
  let rest = [...(start > 0 ? "… " : "") + own.slice(start, start + 4 * COLUMNS * MOST_LINES)];
  const lines = [];
  while (rest.length > COLUMNS && lines.length < MOST_LINES - 1) {
    const space = rest.lastIndexOf(" ", COLUMNS);
    lines.push(rest.slice(0, space > 1 ? space : COLUMNS));
    rest = rest.slice(space > 1 ? space + 1 : COLUMNS);
  }
  lines.push(rest.length > COLUMNS ? [...rest.slice(0, COLUMNS - 1), "…"] : rest);
  state.lines = lines.map((line) => line.join(""));
  // An outcome is wide enough for the probability below it.
  state.width = Math.max(state.probability === null ? 1 : 8, ...lines.map((line) => line.length)) * LETTER + 16;
  state.height = lines.length * LINE + 10;
}

// Keeps a row in order and apart, as near as it can to where each state wants to be. Those that touch move as a block.
function spread(row) {
  const blocks = [];
  for (const state of row.sort((one, other) => one.x - other.x)) {
    let block = { states: [state], width: state.width + GAP, left: state.x - (state.width + GAP) / 2 };
    while (blocks.length && blocks.at(-1).left + blocks.at(-1).width > block.left) {
      const before = blocks.pop();
      const [ours, theirs] = [block.states.length, before.states.length];
      const left = (before.left * theirs + (block.left - before.width) * ours) / (ours + theirs);
      block = { states: before.states.concat(block.states), width: before.width + block.width, left };
    }
    blocks.push(block);
  }
  for (let { states, left } of blocks) {
    for (const state of states) {
      state.x = left + (state.width + GAP) / 2;
      left += state.width + GAP;
    }
  }
}

// `links` are the moves between the states, and the stretches of paths that are left out.
function layOut(states, links) {
  const rows = new Map();
  for (const state of [...states].sort((one, other) => one.depth - other.depth)) {
    if (!state.lines) wrap(state);
    state.above = [];
    rows.get(state.depth)?.push(state) ?? rows.set(state.depth, [state]);
  }
  for (const { from, to } of links) if (from.depth < to.depth) to.above.push(from);
  let top = 0;
  for (const row of rows.values()) {
    const height = row.reduce((most, state) => Math.max(most, state.height), 0);
    for (const state of row) {
      state.x = state.above.length ? state.above.reduce((sum, other) => sum + other.x, 0) / state.above.length : 0;
      state.y = top + height / 2;
    }
    spread(row);
    top += height + ROW_GAP;
  }
}

function curve({ from, to }) {
  if (to.depth > from.depth) {
    const [top, bottom] = [from.y + from.height / 2, to.y - to.height / 2];
    return `M${from.x} ${top}C${from.x} ${top + 26} ${to.x} ${bottom - 26} ${to.x} ${bottom}`;
  }
  // Moves that go back or stay in their row swing out to the side.
  const [start, end, swing] = [from.x + from.width / 2, to.x + to.width / 2, 36 + Math.min(120, (from.y - to.y) / 5)];
  return `M${start} ${from.y + 5}C${start + swing} ${from.y + 22} ${end + swing} ${to.y - 22} ${end} ${to.y - 5}`;
}
