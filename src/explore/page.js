"use strict";
// A program's text only ever goes into textContent, so it stays text.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const graph = byId("graph");
const [HEIGHT, ROW, GAP, LETTER, LONGEST] = [26, 84, 18, 7.3, 36];

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const shorten = (text) => ([...text].length > LONGEST ? [...text].slice(0, LONGEST - 1).join("") + "…" : text);
const caption = (state) => state.text + (state.output ? ` ▸ ${JSON.stringify(state.output)}` : "") || "(nothing)";

// A row for each depth. Within one, a state goes near the states above that lead to it.
function layOut() {
  const rows = [];
  for (const state of data.states) {
    Object.assign(state, { label: shorten(caption(state)), moves: [], parents: [] });
    state.width = [...state.label].length * LETTER + 16;
    (rows[state.depth] ??= []).push(state);
  }
  for (const [from, to, label] of data.moves) {
    data.states[from].moves.push({ to, label });
    if (data.states[from].depth < data.states[to].depth) data.states[to].parents.push(data.states[from]);
  }
  rows.forEach((row, depth) => {
    for (const state of row) state.x = state.parents.reduce((sum, parent) => sum + parent.x, 0) / (state.parents.length || 1);
    let left = -row.reduce((sum, state) => sum + state.width + GAP, -GAP) / 2;
    for (const state of row.sort((first, second) => first.x - second.x)) {
      [state.x, state.y] = [left + state.width / 2, depth * ROW];
      left += state.width + GAP;
    }
  });
}

function curve(from, to) {
  if (to.depth > from.depth) {
    const [top, bottom] = [from.y + HEIGHT / 2, to.y - HEIGHT / 2];
    return `M${from.x} ${top}C${from.x} ${top + 28} ${to.x} ${bottom - 28} ${to.x} ${bottom}`;
  }
  // Moves that go back or stay in their row swing out to the side.
  const [start, end, swing] = [from.x + from.width / 2, to.x + to.width / 2, 36 + (from.y - to.y) / 5];
  return `M${start} ${from.y + 5}C${start + swing} ${from.y + 22} ${end + swing} ${to.y - 22} ${end} ${to.y - 5}`;
}

function draw() {
  for (const state of data.states) {
    for (const move of state.moves) {
      move.element = add(byId("view"), "path", { class: "move", d: curve(state, data.states[move.to]) });
      add(move.element, "title", {}, move.label);
    }
  }
  data.states.forEach((state, index) => {
    const kind = state.outcome === null ? "state" : "state final";
    state.element = add(byId("view"), "g", { class: kind, transform: `translate(${state.x} ${state.y})` });
    add(state.element, "rect", { x: -state.width / 2, y: -HEIGHT / 2, width: state.width, height: HEIGHT, rx: 6 });
    add(state.element, "text", { y: 4, "text-anchor": "middle" }, state.label);
    state.element.addEventListener("click", () => choose(index));
  });
}

function mark(name, elements) {
  for (const element of graph.querySelectorAll(`.${name}`)) element.classList.remove(name);
  for (const element of elements) element.classList.add(name);
}

function choose(index) {
  const state = data.states[index];
  mark("chosen", [state.element, ...state.moves.map((move) => move.element)]);
  byId("state").replaceChildren();
  add(add(byId("state"), "pre", {}, state.text), "small", {}, `depth ${state.depth}`);
  if (state.output) add(add(byId("state"), "pre", {}, state.output), "small", {}, "printed so far");
  byId("moves").replaceChildren(state.moves.length ? "" : state.outcome === null ? "None are shown." : "None: this is an outcome.");
  for (const move of state.moves) {
    const button = add(byId("moves"), "button", {}, move.label);
    add(button, "small", {}, `to ${data.states[move.to].label}`);
    button.addEventListener("click", () => choose(move.to));
  }
}

function listGoals() {
  if (!data.goals.length) byId("goals").textContent = "None.";
  for (const { kind, path, probability } of data.goals) {
    const button = add(byId("goals"), "button", {}, caption(data.states[path.at(-1)]).slice(0, 300));
    const chance = probability === null ? "" : `, probability ${Number(probability.toPrecision(6))}`;
    add(button, "small", {}, `${kind} at depth ${path.length - 1}${chance}`);
    button.addEventListener("click", () => {
      for (const other of byId("goals").children) other.setAttribute("aria-pressed", other === button);
      const states = path.map((index) => data.states[index]);
      const moves = states.map((state, step) => state.moves.find((move) => move.to === path[step + 1]));
      mark("lit", [...states, ...moves.filter(Boolean)].map((part) => part.element));
      choose(path.at(-1));
    });
  }
}

const camera = { x: 0, y: 0, scale: 1 };

function aim(changes) {
  Object.assign(camera, changes);
  byId("view").setAttribute("transform", `translate(${camera.x} ${camera.y}) scale(${camera.scale})`);
}

function fit() {
  const [box, room] = [byId("view").getBBox(), graph.getBoundingClientRect()];
  const scale = Math.min(1.4, room.width / (box.width + 60), room.height / (box.height + 60));
  aim({ scale, x: room.width / 2 - (box.x + box.width / 2) * scale, y: room.height / 2 - (box.y + box.height / 2) * scale });
}

graph.addEventListener("dblclick", fit);
graph.addEventListener("pointermove", (event) => {
  if (event.buttons & 1) aim({ x: camera.x + event.movementX, y: camera.y + event.movementY });
});
graph.addEventListener("wheel", (event) => {
  event.preventDefault();
  const [factor, room] = [Math.exp(-Math.sign(event.deltaY) / 6), graph.getBoundingClientRect()];
  const [x, y] = [event.clientX - room.left, event.clientY - room.top];
  aim({ scale: camera.scale * factor, x: x + (camera.x - x) * factor, y: y + (camera.y - y) * factor });
}, { passive: false });

document.title = `${data.title} - burlap explore`;
for (const part of ["title", "summary", "caveat"]) byId(part).textContent = data[part];
layOut();
draw();
listGoals();
if (data.states.length) choose(0);
fit();
