// Panning and zooming. Text is never drawn too small to read: from afar, the captions give way to those of overlay.js.

/** A point of the scene is drawn at `scale` times its coordinates, plus `x` and `y`. */
const camera = { x: 0, y: 0, scale: 1 };
/** Captions are drawn from the first scale on. The page zooms in to the second when it is to show a state. */
const [READABLE, COMFORTABLE] = [0.7, 0.85];
/** The space that is left around a scene, and the width of the overview's names of bands, in pixels. */
const [MARGIN, AXIS_WIDTH] = [12, 104];

/** The least scale to which the reader can zoom out. It is set when a scene is fitted. */
let leastScale = 0.1;

/**
 * Returns the part of the canvas that a scene may fill.
 * @param {boolean} [hasAxis]
 * @returns {Area}
 */
function roomOnCanvas(hasAxis = scene.bands.length > 0) {
  const { width, height } = graph.getBoundingClientRect();
  const axis = hasAxis ? AXIS_WIDTH : 0;
  return {
    x: (width + axis) / 2,
    y: height / 2,
    width: Math.max(1, width - axis - 2 * MARGIN),
    height: Math.max(1, height - 2 * MARGIN),
  };
}

/**
 * Returns where an area of the scene is on the canvas.
 * @param {Area} area
 * @returns {Area}
 */
function onCanvas({ x, y, width, height }) {
  const { scale } = camera;
  return { x: camera.x + x * scale, y: camera.y + y * scale, width: width * scale, height: height * scale };
}

/** @param {Area} one @param {Area} other */
function overlap(one, other) {
  return (
    2 * Math.abs(one.x - other.x) < one.width + other.width && 2 * Math.abs(one.y - other.y) < one.height + other.height
  );
}

/**
 * Moves the camera, and draws what depends on it.
 * @param {Partial<typeof camera>} changes
 */
function aim(changes) {
  Object.assign(camera, changes);
  const { width, height } = graph.getBoundingClientRect();
  const canvas = { x: width / 2, y: height / 2, width, height };
  const inSight = [...scene.boxes.values()].filter((box) => overlap(onCanvas(box), canvas));
  const isFar = camera.scale < READABLE;
  byId("view").setAttribute("transform", `translate(${camera.x} ${camera.y}) scale(${camera.scale})`);
  graph.classList.toggle("far", isFar);
  byId("names").replaceChildren();
  if (isFar) drawNames(inSight, drawTags(inSight, canvas));
  else inSight.forEach(writeCaption);
  drawBands(canvas);
}

/**
 * Returns the scale at which an area just fits the canvas.
 * @param {Area} area
 */
function scaleToFit(area) {
  const room = roomOnCanvas();
  return Math.min(1.3, room.width / area.width, room.height / area.height);
}

/**
 * Puts an area in the middle of the canvas.
 * @param {Area} area
 * @param {number} scale
 */
function centreOn(area, scale) {
  const room = roomOnCanvas();
  aim({ scale, x: room.x - area.x * scale, y: room.y - area.y * scale });
}

/** Shows the whole scene. */
function fit() {
  const bounds = sceneBounds();
  leastScale = Math.min(0.1, scaleToFit(bounds) / 2);
  centreOn(bounds, scaleToFit(bounds));
}

/**
 * Pans no further than it must to show an area. One that is too large gets to fill the canvas.
 * @param {Area} area
 */
function keepInSight(area) {
  const [room, place] = [roomOnCanvas(), onCanvas(area)];
  /** @param {number} offset @param {number} spare */
  const shift = (offset, spare) => clamp(offset, -Math.abs(spare) / 2, Math.abs(spare) / 2) - offset;
  aim({
    x: camera.x + shift(place.x - room.x, room.width - place.width),
    y: camera.y + shift(place.y - room.y, room.height - place.height),
  });
}

/**
 * Zooms about a point of the canvas.
 * @param {number} factor
 * @param {{x: number, y: number}} [about]
 */
function zoom(factor, { x, y } = roomOnCanvas()) {
  const scale = clamp(camera.scale * factor, leastScale, 3);
  const growth = scale / camera.scale;
  aim({ scale, x: x + (camera.x - x) * growth, y: y + (camera.y - y) * growth });
}

/** @param {number} right @param {number} down */
const pan = (right, down) => aim({ x: camera.x + right, y: camera.y + down });
