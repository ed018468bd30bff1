// Making and finding the page's elements. A user's text only ever goes into `textContent`, so it stays text.

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * Appends a new element, which is HTML or SVG as its parent is.
 * @param {Element} parent
 * @param {string} tag
 * @param {Record<string, string | number>} [attributes]
 * @param {string} [text]
 */
function add(parent, tag, attributes = {}, text = "") {
  const element = /** @type {HTMLElement} */ (document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.textContent = text;
  return parent.appendChild(element);
}

/**
 * Replaces the text of an element, and marks some items of it.
 * @param {Element} element
 * @param {string} text
 * @param {Item[]} items
 */
function writeMarked(element, text, items) {
  element.replaceChildren();
  let written = 0;
  for (const { start, end } of items) {
    element.append(text.slice(written, start));
    add(element, "mark", {}, text.slice(start, end));
    written = end;
  }
  element.append(text.slice(written));
}

/** A list shows so many entries, and a button for as many more. */
const LIST_PAGE = 50;

/**
 * Fills a list with a button for each item. The whole list is one stop for Tab, and the arrow keys move within it.
 * @template Entry
 * @param {HTMLElement} list
 * @param {Entry[]} items
 * @param {(button: HTMLElement, item: Entry, index: number) => void} describe Writes what a button shows.
 * @param {(item: Entry, index: number) => void} act
 * @param {number} [current] The index of an item to mark and to keep in sight.
 */
function fillList(list, items, describe, act, current = -1) {
  /**
   * @param {number} first
   * @param {number} end
   * @param {number} stop The item that Tab stops at.
   * @param {boolean} takesFocus
   */
  const show = (first, end, stop, takesFocus) => {
    /** @param {number} count @param {() => void} widen */
    const offerMore = (count, widen) => {
      if (count > 0)
        add(list, "button", { class: "more", tabindex: -1 }, `${count.toLocaleString("en")} more…`).onclick = widen;
    };
    list.replaceChildren();
    offerMore(first, () => show(Math.max(0, first - LIST_PAGE), end, first - 1, true));
    items.slice(first, end).forEach((item, offset) => {
      const index = first + offset;
      const button = add(list, "button", {
        tabindex: index === stop ? 0 : -1,
        "aria-current": String(index === current),
      });
      describe(button, item, index);
      button.onclick = () => act(item, index);
    });
    offerMore(items.length - end, () => show(first, end + LIST_PAGE, end, true));
    if (takesFocus) focusList(list);
  };
  const first = Math.max(0, current - LIST_PAGE + 10);
  show(first, first + LIST_PAGE, Math.max(0, current), list.contains(document.activeElement));
  if (current < 0) list.scrollTop = 0;
  else list.querySelector("[aria-current=true]")?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

/** @param {HTMLElement} list */
function focusList(list) {
  /** @type {HTMLElement | null} */ (list.querySelector("[tabindex='0']"))?.focus();
}

/**
 * Moves the focus to a neighbour in its list, and says whether it was in one.
 * @param {1 | -1} direction
 */
function moveInList(direction) {
  const button = document.activeElement;
  if (!button?.parentElement?.matches(".list")) return false;
  const neighbour = direction > 0 ? button.nextElementSibling : button.previousElementSibling;
  if (neighbour instanceof HTMLButtonElement) neighbour.focus();
  return true;
}
