// The last step of the graph view's layout: coordinates for the ordered rows, and the arrows' curves.
//
// An arrow is upright within a row, where it has room of its own, and bends only in the empty gap between two rows.

/** The least distance between the nodes of a row, and between two arrows at a box. */
const [NODE_GAP, PORT_GAP] = [14, 12];

/**
 * Returns centres that keep some items in order and apart, each as near as it can be to where it wants to be.
 * Items that would overlap are pooled into a block, which lies at their weighted mean.
 * @param {{wanted: number, width: number, weight: number}[]} items
 */
function spreadOut(items) {
  // An item's offset is where it would be if all were packed from 0. A block shifts all its items alike.
  /** @type {{shift: number, weight: number, offsets: number[]}[]} */
  const blocks = [];
  let packed = 0;
  for (const { wanted, width, weight } of items) {
    const offset = packed + width / 2;
    packed += width;
    let block = { shift: wanted - offset, weight, offsets: [offset] };
    for (let before = blocks.at(-1); before && before.shift > block.shift; before = blocks.at(-1)) {
      before.shift = (before.shift * before.weight + block.shift * block.weight) / (before.weight + block.weight);
      before.weight += block.weight;
      for (const offset of block.offsets) before.offsets.push(offset);
      block = before;
      blocks.pop();
    }
    blocks.push(block);
  }
  return blocks.flatMap(({ shift, offsets }) => offsets.map((offset) => offset + shift));
}

/**
 * Moves each node of a row towards its neighbours. Long arrows pull hardest, to stay straight.
 * @param {LayerNode[]} row
 */
function alignRow(row) {
  const items = row.map((node) => {
    let [sum, weight] = [node.area.x * 0.01, 0.01];
    for (const other of [...nodesAbove(node), ...nodesBelow(node)]) {
      const pull = node.kind !== "box" && other.kind !== "box" ? 4 : 1;
      sum += other.area.x * pull;
      weight += pull;
    }
    return { wanted: sum / weight, weight, width: node.area.width + NODE_GAP };
  });
  spreadOut(items).forEach((x, index) => (row[index].area.x = x));
}

/**
 * Puts the label and the waypoints of each long arrow on as few upright lines as their neighbours leave room for.
 * Without this, a long arrow would be a staircase.
 * @param {Layers} layers
 */
function straighten({ rows, chains }) {
  /** @type {Set<LayerNode>} */
  const settled = new Set();
  /**
   * Returns how far left and right a node can go.
   * @param {LayerNode} node
   */
  const leeway = (node) => {
    if (settled.has(node)) return [node.area.x, node.area.x];
    return [-1, 1].map((side) => {
      const neighbour = rows[node.row][node.order + side]?.area;
      return neighbour ? neighbour.x - side * ((neighbour.width + node.area.width) / 2 + NODE_GAP) : side * Infinity;
    });
  };
  for (const { nodes } of [...chains].sort((one, other) => other.nodes.length - one.nodes.length)) {
    for (let first = 1, end = 1; first < nodes.length - 1; first = end) {
      let [least, most] = leeway(nodes[first]);
      for (end = first + 1; end < nodes.length - 1; end++) {
        const [left, right] = leeway(nodes[end]);
        if (left > most || right < least) break;
        [least, most] = [Math.max(least, left), Math.min(most, right)];
      }
      const run = nodes.slice(first, end);
      const x = clamp(run[Math.floor(run.length / 2)].area.x, least, most);
      for (const node of run) {
        node.area.x = x;
        settled.add(node);
      }
    }
  }
}

/**
 * Decides where the segments on one side of a node meet it. On a box each gets a place of its own, so that an arrow
 * that enters is never taken for one that leaves. So do the two on the label of an arrow that turns round.
 * @param {LayerNode} node
 * @param {Segment[]} segments
 * @param {"upper" | "lower"} far The end that is not at the node.
 */
function placePorts(node, segments, far) {
  const { x, width } = node.area;
  const reach = node.kind === "box" || segments.length > 1 ? Math.max(0, width / 2 - 10) : 0;
  const gap = Math.min(PORT_GAP, (2 * reach) / Math.max(1, segments.length - 1));
  const sorted = [...segments].sort((one, other) => one[far].area.x - other[far].area.x);
  const items = sorted.map((segment) => ({
    wanted: clamp(segment[far].area.x, x - reach, x + reach),
    width: gap,
    weight: 1,
  }));
  spreadOut(items).forEach((port, index) => {
    const [least, most] = [x - reach + index * gap, x + reach - (sorted.length - 1 - index) * gap];
    sorted[index][far === "upper" ? "lowerX" : "upperX"] = clamp(port, least, most);
  });
}

/**
 * Gives the rows their heights, and returns the upper and lower edge of each.
 * @param {LayerNode[][]} rows
 */
function stackRows(rows) {
  let top = 0;
  return rows.map((row) => {
    const height = largest(row.map((node) => node.area.height));
    const edges = { top, bottom: top + height };
    for (const node of row) node.area.y = top + height / 2;
    // Segments that run far sideways need a higher gap to be told apart.
    const run = largest(row.flatMap((node) => node.below.map(({ upperX, lowerX }) => Math.abs(upperX - lowerX))));
    top += height + 12 + Math.min(110, run / 8);
    return edges;
  });
}

/**
 * Returns the SVG path data of an arrow.
 * @param {Chain} chain
 * @param {{top: number, bottom: number}[]} edges
 */
function pathOf({ nodes, segments }, edges) {
  /** The last stretch is upright, so that the arrowhead points squarely at its box. */
  const HEAD = 6;
  return segments
    .map(({ upper, lower, upperX, lowerX }, index) => {
      const [from, to] = [nodes[index], nodes[index + 1]];
      const down = from === upper ? 1 : -1;
      const [fromX, toX] = down > 0 ? [upperX, lowerX] : [lowerX, upperX];
      const [top, bottom] = [edges[upper.row].bottom, edges[lower.row].top];
      const [fromY, rowY] = down > 0 ? [top, bottom] : [bottom, top];
      const toY = rowY - (to.kind === "box" ? down * HEAD : 0);
      const middle = (fromY + toY) / 2;
      const start = from.kind === "box" ? `M${fromX} ${from.area.y + (down * from.area.height) / 2}` : `H${fromX}`;
      const end = to.area.y - (to.kind === "box" ? (down * to.area.height) / 2 : 0);
      return `${start}V${fromY}C${fromX} ${middle} ${toX} ${middle} ${toX} ${toY}V${end}`;
    })
    .join("");
}

/**
 * Sets the place of every box and label, and the path of every arrow.
 * @param {Layers} layers
 */
function placeLayers({ rows, chains }) {
  const nodes = rows.flat();
  // More sweeps give straighter arrows. A large scene gets fewer, so that a click is answered at once.
  const sweeps = clamp(60000 / nodes.length, 4, 60);
  for (let sweep = 0; sweep < sweeps; sweep++) (sweep % 2 === 0 ? rows : [...rows].reverse()).forEach(alignRow);
  straighten({ rows, chains });
  for (const node of nodes) {
    placePorts(node, node.above, "upper");
    placePorts(node, node.below, "lower");
  }
  const edges = stackRows(rows);
  for (const chain of chains) chain.arrow.path = pathOf(chain, edges);
}
