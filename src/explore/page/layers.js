// The first step of the graph view's layout, after Sugiyama: rows of nodes. ordering.js and placement.js follow.
//
// Each depth has a row of boxes, and above it a row for labels. An arrow has a node of its own in every row that it
// passes: its label next to its source, and then waypoints. Nodes never overlap, so no arrow can pass behind a box.
//
//     row 1    [A]            The arrow from A to B has only its label, ab.
//     row 2    ab     *       The arrow from C back to A has its label ca, and two waypoints.
//     row 3    [B]    *
//     row 4    bc     ca      An arrow within one depth goes up to its label, and down again.
//     row 5    [C]

/**
 * @typedef {object} LayerNode
 * @property {Area} area
 * @property {"box" | "label" | "waypoint"} kind
 * @property {number} row
 * @property {number} order Its place in its row, from the left.
 * @property {Segment[]} above
 * @property {Segment[]} below
 */
/**
 * A piece of an arrow between two neighbouring rows, and where it meets each.
 * @typedef {{upper: LayerNode, lower: LayerNode, upperX: number, lowerX: number}} Segment
 */
/**
 * The nodes of an arrow from its source to its target, and the segments between them.
 * @typedef {{arrow: Arrow, nodes: LayerNode[], segments: Segment[]}} Chain
 */
/** @typedef {{rows: LayerNode[][], chains: Chain[]}} Layers */

/** @param {Map<State, Box>} boxes @param {Arrow[]} arrows @returns {Layers} */
function layersOf(boxes, arrows) {
  const depths = [...new Set([...boxes.keys()].map((state) => state.depth))].sort((one, other) => one - other);
  /** @type {LayerNode[][]} */
  const rows = depths.flatMap(() => [[], []]);
  /** @param {LayerNode["kind"]} kind @param {number} row @param {Area} area */
  const addNode = (kind, row, area) => {
    /** @type {LayerNode} */
    const node = { kind, row, area, order: rows[row].length, above: [], below: [] };
    rows[row].push(node);
    return node;
  };
  const boxNodes = new Map(
    [...boxes].map(([state, box]) => [state, addNode("box", 2 * depths.indexOf(state.depth) + 1, box)]),
  );

  // In a crowded scene the arrows to one state share their waypoints, so that they need little more room than one.
  const isCrowded = arrows.length > 24;
  /** @type {Map<string, LayerNode>} */
  const waypoints = new Map();
  /** @type {Map<LayerNode, Segment>} */
  const onward = new Map();
  const chains = arrows.map((arrow, number) => {
    const [source, target] = /** @type {LayerNode[]} */ ([boxNodes.get(arrow.from), boxNodes.get(arrow.to)]);
    const direction = target.row > source.row ? 1 : -1;
    arrow.label = { x: 0, y: 0, ...labelSize(arrow.lines) };
    const nodes = [source, addNode("label", source.row + direction, arrow.label)];
    for (let row = source.row + 2 * direction; (target.row - row) * direction > 0; row += direction) {
      const key = isCrowded && arrow.moves.length > 0 ? `to ${arrow.to.id} in ${row}` : `arrow ${number} in ${row}`;
      const waypoint = waypoints.get(key) ?? addNode("waypoint", row, { x: 0, y: 0, width: 0, height: 0 });
      waypoints.set(key, waypoint);
      nodes.push(waypoint);
    }
    nodes.push(target);
    const segments = nodes.slice(1).map((next, index) => {
      const segment = onward.get(nodes[index]) ?? join(nodes[index], next);
      if (nodes[index].kind === "waypoint") onward.set(nodes[index], segment);
      return segment;
    });
    return { arrow, nodes, segments };
  });
  return { rows, chains };
}

/**
 * Joins two nodes of neighbouring rows.
 * @param {LayerNode} one
 * @param {LayerNode} other
 * @returns {Segment}
 */
function join(one, other) {
  const [upper, lower] = one.row < other.row ? [one, other] : [other, one];
  const segment = { upper, lower, upperX: 0, lowerX: 0 };
  upper.below.push(segment);
  lower.above.push(segment);
  return segment;
}

/** @param {LayerNode} node */
const nodesAbove = (node) => node.above.map((segment) => segment.upper);
/** @param {LayerNode} node */
const nodesBelow = (node) => node.below.map((segment) => segment.lower);
