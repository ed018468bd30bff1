// What a reader can see and do on one page. It uses only the page's elements and events, and none of its scripts.

/** @param {Window & typeof globalThis} window The window of the frame that shows the page. */
function readerOf(window) {
  const { document } = window;
  const all = (selector) => [...document.querySelectorAll(selector)];
  const one = (selector) => document.querySelector(selector);
  const place = (element) => element.getBoundingClientRect();
  const isShown = (element) => place(element).width > 0;
  const texts = (selector) =>
    all(selector)
      .filter(isShown)
      .map((element) => element.textContent);
  const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const holds = (outer, inner) =>
    inner.left >= outer.left && inner.right <= outer.right && inner.top >= outer.top && inner.bottom <= outer.bottom;
  const middle = (element) => {
    const { x, y, width, height } = place(element);
    return { clientX: x + width / 2, clientY: y + height / 2 };
  };
  const press = (...keys) => {
    for (const key of keys) {
      document.activeElement.dispatchEvent(new window.KeyboardEvent("keydown", { key, bubbles: true }));
    }
  };

  return {
    window,
    all,
    one,
    place,
    isShown,
    texts,
    overlap,
    holds,
    middle,
    press,
    chosen: () => one("#state pre").textContent,
    isOnCanvas: (element) => holds(place(one("#graph")), place(element)),
    tap: (element) => element.dispatchEvent(new window.MouseEvent("click", { ...middle(element), bubbles: true })),

    /** Types a query, and returns the entries of the list of matches. */
    search(query) {
      press("/");
      one("#search").value = query;
      one("#search").dispatchEvent(new window.Event("input"));
      return all("#matches button").map((button) => button.firstChild.textContent);
    },

    /** Returns the height in pixels of the smallest text on the canvas, or 0 if it has no text. */
    smallestText() {
      const inSight = all("#graph text").filter((text) => isShown(text) && overlap(place(text), place(one("#graph"))));
      const sizes = inSight.map((text) => parseFloat(window.getComputedStyle(text).fontSize) * text.getCTM().a);
      return sizes.length > 0 ? Math.min(...sizes) : 0;
    },

    /** Counts the arrows, among the first fifty, that have a point inside a box. */
    arrowsThroughBoxes() {
      const boxes = all(".state rect").map((rectangle) => {
        const { left, right, top, bottom } = place(rectangle);
        const inset = 2 * rectangle.getCTM().a;
        return { left: left + inset, right: right - inset, top: top + inset, bottom: bottom - inset };
      });
      return all(".move")
        .slice(0, 50)
        .filter((arrow) => {
          const [length, matrix] = [arrow.getTotalLength(), arrow.getScreenCTM()];
          return Array.from({ length: 60 }, (_, index) => arrow.getPointAtLength((length * index) / 60))
            .map((point) => point.matrixTransform(matrix))
            .some(({ x, y }) => boxes.some((box) => overlap(box, { left: x, right: x, top: y, bottom: y })));
        }).length;
    },

    /** Counts the pairs of texts on the canvas that print over each other. */
    overprints() {
      const places = all("#graph text")
        .filter(isShown)
        .map((text) => {
          const { left, right, top, bottom, height } = place(text);
          return { left, right, top: top + height / 4, bottom: bottom - height / 4 };
        });
      return places.flatMap((a, index) => places.slice(0, index).filter((b) => overlap(a, b))).length;
    },
  };
}
