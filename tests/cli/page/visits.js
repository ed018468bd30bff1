// What the tests of page.rs do in the browser. Each visit gets a reader of a fresh page, and returns what it saw.

const isLegible = (reader) => reader.smallestText() >= 7.5;
const labelsOf = ({ all }) =>
  all(".label").map((label) => [...label.querySelectorAll("text")].map((line) => line.textContent));

/** Opens the overview, and zooms into it by a tap. */
function overview(reader) {
  const { all, one, place, isOnCanvas, tap, texts } = reader;
  one("#all").click();
  const boxes = all(".state rect");
  const seen = {
    inSight: boxes.filter((box) => isOnCanvas(box) && place(box).height >= 4).length,
    firstBand: texts("#axis text")[0],
    legible: isLegible(reader),
    arrowsThroughBoxes: reader.arrowsThroughBoxes(),
  };
  tap(boxes[400]);
  const chosen = one(".state.chosen");
  return {
    ...seen,
    zoomedIn:
      chosen.contains(boxes[400]) && isOnCanvas(chosen) && texts(".chosen text").length > 1 && isLegible(reader),
  };
}

/** Returns what each move from the chosen state removes and adds. */
const changesOf = ({ all }) =>
  all("#moves button").map((move) => [...move.querySelectorAll(".removed, .added")].map((part) => part.textContent));

const arrowsThroughBoxes = (reader) => ({
  arrows: reader.all(".move").length,
  throughBoxes: reader.arrowsThroughBoxes(),
});

const visits = {
  markup({ window, all, chosen, texts }) {
    const goals = [0, 1].map((index) => {
      all("#goals button")[index].click();
      return [chosen(), all(".state.lit").length, all(".move.lit").length];
    });
    return { title: window.document.title, goals, headings: texts(".final .heading") };
  },

  searchInNet({ search, press, chosen }) {
    const seen = {
      neighbours: search("Eat_1 Eat_2"),
      anyCase: search("eat_1 EAT_10 think_2 think_11 eat_20"),
      unfinished: search("Eat_1 ea").slice(0, 3),
    };
    search("eat_1");
    press("Enter");
    return {
      ...seen,
      nearest: chosen()
        .split(" ")
        .filter((word) => !/^(Think|Fork)/.test(word)),
    };
  },

  searchInTerms: ({ search }) => ({ list: search("(shared 1)"), twice: search("load load"), numbered: search("#0") }),

  route({ all, one, press, texts }) {
    // Each order of the first two moves leads to the same deadlock.
    const orders = ["Ann", "Bob"].map((first) => {
      press("Home");
      all("#moves button")
        .find((move) => move.textContent.includes(first))
        .click();
      all("#moves button")
        .find((move) => !move.textContent.includes(first))
        .click();
      return { after: one("#after")?.textContent, lit: texts(".label.lit text").sort() };
    });
    // Three moves lead round a cycle, and the fourth goes on from the start.
    press("Home");
    for (let count = 0; count < 4; count++)
      all("#moves button")
        .find((move) => move.textContent.includes("Ann"))
        .click();
    return { orders, roundTheCycle: one("#place").textContent };
  },

  twinMoves: (reader) => labelsOf(reader).sort(),

  randomWalk(reader) {
    return {
      labels: labelsOf(reader)
        .map(([line]) => line)
        .sort(),
      overprints: reader.overprints(),
    };
  },

  wideOverview: overview,
  deepOverview: overview,

  fit(reader) {
    const { all, one, press, tap, isOnCanvas, texts } = reader;
    for (let count = 0; count < 3; count++) {
      tap(one(".state.chosen rect"));
      press("ArrowRight");
    }
    one("#fit").click();
    const fitted = { whole: all(".state").every(isOnCanvas), legible: isLegible(reader) };
    press("ArrowLeft");
    return { fitted, afterStep: texts(".chosen text").length > 1 && isLegible(reader) };
  },

  changesInBag(reader) {
    const move = changesOf(reader)[0];
    reader.press("1");
    return { move, box: reader.texts(".chosen .removed, .chosen .added") };
  },

  changesInVastBag: changesOf,
  changesInTerm: (reader) => ({ moves: changesOf(reader).sort(), boxes: reader.texts(".state .added").sort() }),

  arrowsOfLocks: arrowsThroughBoxes,
  arrowsOfTangle: arrowsThroughBoxes,

  keys({ all, one, press, window, chosen }) {
    const before = all(".state").length;
    press("e");
    const expanded = all(".state").length - before;
    const places = ["3", "1", "ArrowLeft", "End", "Home", "o"].map((key) => (press(key), one("#place").textContent));
    const deadlocks = new Set([chosen(), (press("o"), chosen())]).size;
    press("Home", "m", "ArrowDown");
    const focused = all("#moves button").indexOf(window.document.activeElement);
    const tabStops = all("button, input").filter((element) => element.tabIndex >= 0 && element.offsetParent).length;
    return { expanded, places, deadlocks, focused, fewTabStops: tabStops <= 16 };
  },

  phone({ all, one, place, isShown, holds, middle, window }) {
    const screen = { left: 0, top: 0, right: window.innerWidth, bottom: window.innerHeight };
    const seen = {
      outcomesInSight: all("#goals button").filter((goal) => holds(screen, place(goal))).length,
      smallButtons: all("button").filter(
        (button) => isShown(button) && Math.min(place(button).width, place(button).height) < 44,
      ).length,
      toolsInSight: all("nav button")
        .filter(isShown)
        .every((button) => holds(screen, place(button))),
    };
    const { clientX, clientY } = middle(one("#graph"));
    const touch = (type, pointerId, offset) => {
      const finger = { pointerId, pointerType: "touch", clientX: clientX + offset, clientY, buttons: 1, bubbles: true };
      one("#graph").dispatchEvent(new window.PointerEvent(type, finger));
    };
    const camera = () => one("#view").getCTM();
    const unpinched = camera().a;
    touch("pointerdown", 1, -20);
    touch("pointerdown", 2, 20);
    touch("pointermove", 2, 60);
    touch("pointerup", 2, 60);
    const pinched = camera();
    touch("pointermove", 1, 10);
    touch("pointerup", 1, 10);
    return {
      ...seen,
      zoomPercent: Math.round((100 * pinched.a) / unpinched),
      dragged: Math.round(camera().e - pinched.e),
    };
  },

  deadlock({ one, texts }) {
    one("#goals button").click();
    return { summary: one("#summary").textContent, remark: texts("#moves p"), legend: texts("#legend li") };
  },

  failure: ({ chosen, texts }) => ({
    chosen: chosen(),
    error: texts("#error")[0],
    remark: texts("#moves p")[0],
    marked: texts(".failure .heading"),
  }),

  legend: ({ texts }) => texts("#legend li"),

  thousands(reader) {
    const { all, one, press, search, chosen } = reader;
    const opened = [all(".state").length, chosen(), all(".state.final").length, isLegible(reader)];
    const matches = search("c^9 a^7 b^8");
    press("Enter");
    return {
      opened,
      matches,
      place: one("#place").textContent,
      moves: all("#moves button").length,
      sources: all("#sources button").length,
    };
  },
};

/**
 * Opens each page in a frame of its own size, and visits them all once they have loaded.
 * @param {{name: string, html: string, width: number, height: number}[]} pages
 */
function visitAll(pages) {
  const frames = pages.map(({ html, width, height }) => {
    return document.body.appendChild(Object.assign(document.createElement("iframe"), { srcdoc: html, width, height }));
  });
  window.onload = () => {
    const seen = pages.map(({ name }, index) => {
      const frame = frames[index].contentWindow;
      const errors = [];
      frame.addEventListener("error", (event) => errors.push(event.message));
      try {
        const result = visits[name](readerOf(frame));
        return [name, errors.length > 0 ? errors : result];
      } catch (error) {
        return [name, String(error)];
      }
    });
    // The browser prints the document, so the results go there, as bytes that need no escapes.
    document.body.replaceChildren();
    document.title = new TextEncoder().encode(JSON.stringify(Object.fromEntries(seen))).join();
  };
}
