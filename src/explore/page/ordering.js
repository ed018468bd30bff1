// The second step of the graph view's layout: an order within each row in which few arrows cross.
//
// The best order is too hard to find, so rows are sorted by the places of their neighbours, again and again. That can
// settle on a poor order, so a small scene is also tried from several shuffled ones.

/** @param {LayerNode[]} row */
const renumber = (row) => row.forEach((node, order) => (node.order = order));

/**
 * Counts the crossings between a row and the next, with a Fenwick tree.
 * @param {LayerNode[]} row
 * @param {LayerNode[]} next
 */
function crossingsBelow(row, next) {
  const endings = new Int32Array(next.length + 1);
  let crossings = 0;
  for (const node of row) {
    // Orders are counted from the right, so a segment crosses the earlier ones that end at a smaller number.
    const ends = nodesBelow(node).map((lower) => next.length - lower.order);
    for (const end of ends) for (let at = end - 1; at > 0; at -= at & -at) crossings += endings[at];
    for (const end of ends) for (let at = end; at < endings.length; at += at & -at) endings[at]++;
  }
  return crossings;
}

/**
 * Sorts a row by the mean place of each node's neighbours on one side. A label that has none there belongs to an
 * arrow within one depth, and is put between its ends by way of their neighbours.
 * @param {LayerNode[]} row
 * @param {typeof nodesAbove} side
 * @param {typeof nodesAbove} otherSide
 * @param {boolean} swapsTies
 */
function sortRow(row, side, otherSide, swapsTies) {
  const keyed = row.map((node) => {
    const guides = side(node).length > 0 ? side(node) : otherSide(node).flatMap(side).flatMap(side);
    return { node, key: guides.reduce((sum, guide) => sum + guide.order, 0) / guides.length };
  });
  // A node that nothing guides keeps its place.
  const movable = keyed.filter(({ key }) => !Number.isNaN(key));
  const places = movable.map(({ node }) => node.order);
  if (swapsTies) movable.reverse();
  movable.sort((one, other) => one.key - other.key).forEach(({ node }, index) => (row[places[index]] = node));
  renumber(row);
}

/**
 * Shuffles each row, in a way that depends only on the seed.
 * @param {LayerNode[][]} rows
 * @param {number} seed
 */
function shuffleRows(rows, seed) {
  for (const row of rows) {
    for (let last = row.length - 1; last > 0; last--) {
      seed = (seed * 48271) % 2147483647;
      const other = seed % (last + 1);
      [row[last], row[other]] = [row[other], row[last]];
    }
    renumber(row);
  }
}

/**
 * Returns the layers in the order that had the fewest crossings.
 * @param {Layers} layers
 * @returns {Layers}
 */
function untangled({ rows, chains }) {
  const attempts = clamp(1500 / rows.flat().length, 1, 20);
  let best = { rows, crossings: Infinity };
  for (let attempt = 0; attempt < attempts; attempt++) {
    if (attempt > 0) shuffleRows(rows, attempt);
    for (let sweep = 0; sweep < 12 && best.crossings > 0; sweep++) {
      const swapsTies = sweep % 4 >= 2;
      if (sweep % 2 === 0) rows.forEach((row) => sortRow(row, nodesAbove, nodesBelow, swapsTies));
      else [...rows].reverse().forEach((row) => sortRow(row, nodesBelow, nodesAbove, swapsTies));
      const crossings = rows.slice(1).reduce((sum, next, index) => sum + crossingsBelow(rows[index], next), 0);
      if (crossings < best.crossings) best = { rows: rows.map((row) => [...row]), crossings };
    }
  }
  best.rows.forEach(renumber);
  return { rows: best.rows, chains };
}
