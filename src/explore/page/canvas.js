// Drawing the visible states, and the camera. A program's text only ever goes into textContent, so it stays text.
const byId = (id) => document.getElementById(id);
const [graph, view] = [byId("graph"), byId("view")];
const camera = { x: 0, y: 0, scale: 1 };
// The view never opens smaller than this, so that its labels can be read.
const LEGIBLE = 0.85;

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const chanceText = (chance) => String(Number(chance.toPrecision(4)));

function draw(states, links, onClick) {
  layOut(states, links);
  view.replaceChildren();
  for (const link of links) {
    link.element = add(view, "path", { class: link.skipped ? "move skip" : "move", d: curve(link) });
    if (link.label) add(link.element, "title", {}, link.label);
  }
  const remark = (x, y, text) => add(view, "text", { class: "remark", x, y }, text);
  for (const { to, skipped, chance, from } of links) {
    if (skipped) remark(to.x + 8, to.y - to.height / 2 - 14, `${skipped} moves`);
    else if (chance < 1 && from.depth < to.depth && states.size <= 60) remark((from.x + to.x) / 2 + 4, (from.y + to.y) / 2 + 4, chanceText(chance));
  }
  for (const state of states) {
    const hasMore = state.isOpen || state.moves.some((move) => !states.has(move.to));
    const kinds = ["state", state.depth === 0 && "start", state.isFinal && "final", hasMore && "open"].filter(Boolean);
    const { width, height } = state;
    state.element = add(view, "g", { class: kinds.join(" "), transform: `translate(${state.x} ${state.y})` });
    add(state.element, "rect", { x: -width / 2, y: -height / 2, width, height, rx: 6 });
    state.lines.forEach((line, index) => add(state.element, "text", { y: (index + 1) * LINE - height / 2, "text-anchor": "middle" }, line));
    state.element.addEventListener("click", () => dragged < 5 && onClick(state));
    if (state.probability !== null) remark(state.x - width / 2, state.y + height / 2 + 15, `p = ${chanceText(state.probability)}`);
  }
}

function mark(name, parts) {
  for (const element of view.querySelectorAll(`.${name}`)) element.classList.remove(name);
  for (const part of parts) part?.element?.classList.add(name);
}

function aim(changes) {
  Object.assign(camera, changes);
  view.setAttribute("transform", `translate(${camera.x} ${camera.y}) scale(${camera.scale})`);
}

// If the graph does not fit at the least scale, its top is shown, with the start in the middle.
function fit(least) {
  const [box, room] = [view.getBBox(), graph.getBoundingClientRect()];
  const scale = Math.max(least, Math.min(1.2, room.width / (box.width + 40), room.height / (box.height + 40)));
  const middle = box.width * scale > room.width ? 0 : box.x + box.width / 2;
  aim({ scale, x: room.width / 2 - middle * scale, y: Math.max(20, (room.height - box.height * scale) / 2) - box.y * scale });
}

// Pans no further than it must to show a state with some room around it.
function keepInSight(state) {
  const room = graph.getBoundingClientRect();
  const shift = (at, half, size) => {
    const margin = Math.min(size / 2, half * camera.scale + 80);
    return Math.max(margin, Math.min(size - margin, at)) - at;
  };
  const [x, y] = [camera.x + state.x * camera.scale, camera.y + state.y * camera.scale];
  aim({ x: camera.x + shift(x, state.width / 2, room.width), y: camera.y + shift(y, state.height / 2, room.height) });
}

function zoom(factor, x = graph.clientWidth / 2, y = graph.clientHeight / 2) {
  aim({ scale: camera.scale * factor, x: x + (camera.x - x) * factor, y: y + (camera.y - y) * factor });
}

// How far the pointer has moved since it was pressed. A drag is no click.
let dragged = 0;
graph.addEventListener("pointerdown", () => (dragged = 0));
graph.addEventListener("pointermove", (event) => {
  if (!(event.buttons & 1)) return;
  dragged += Math.hypot(event.movementX, event.movementY);
  aim({ x: camera.x + event.movementX, y: camera.y + event.movementY });
});
graph.addEventListener("wheel", (event) => {
  event.preventDefault();
  const room = graph.getBoundingClientRect();
  if (event.ctrlKey) zoom(Math.exp(-Math.sign(event.deltaY) / 6), event.clientX - room.left, event.clientY - room.top);
  else aim({ x: camera.x - event.deltaX, y: camera.y - event.deltaY });
}, { passive: false });
