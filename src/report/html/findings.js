"use strict";
const list = document.getElementById("cards");
if (list) {
  const control = (id) => document.getElementById(id);
  // Text nodes are joined by spaces, so that a word never runs into the next element's.
  const wordsOf = (card) => {
    const walker = document.createTreeWalker(card, NodeFilter.SHOW_TEXT);
    const parts = [];
    while (walker.nextNode()) parts.push(walker.currentNode.data);
    return parts.join(" ").toLowerCase();
  };
  const cards = Array.from(list.children, (element, place) => ({ element, place, text: wordsOf(element), ...element.dataset }));
  const orders = {
    worst: (a, b) => a.place - b.place,
    size: (a, b) => Number(b.size) - Number(a.size) || a.place - b.place,
    node: (a, b) => a.node.localeCompare(b.node, "en", { numeric: true }) || a.place - b.place,
  };
  // The box of the map that is chosen, if one is.
  let chosen = null;
  const filter = () => {
    const words = control("search").value.toLowerCase().split(/\s+/);
    const allows = (name, card) => !control(name).value || control(name).value === card[name];
    let shown = 0;
    for (const card of cards) {
      const isThere = !chosen || card.boxes.split(" ").includes(chosen.dataset.box);
      card.element.hidden = !(isThere && allows("kind", card) && allows("status", card) && words.every((word) => card.text.includes(word)));
      shown += card.element.hidden ? 0 : 1;
    }
    control("count").textContent = `${shown.toLocaleString("en")} shown.`;
  };
  const choose = (box) => {
    chosen?.setAttribute("aria-pressed", "false");
    chosen = box === chosen ? null : box;
    chosen?.setAttribute("aria-pressed", "true");
    control("everywhere").hidden = !chosen;
    control("everywhere").textContent = `Only at ${chosen?.firstChild.data}. Show all`;
    filter();
    if (chosen) control("controls").scrollIntoView();
  };
  for (const box of document.querySelectorAll("#tiers button")) box.addEventListener("click", () => choose(box));
  control("everywhere").addEventListener("click", () => choose(null));
  for (const id of ["search", "kind", "status"]) control(id).addEventListener("input", filter);
  control("sort").addEventListener("input", () => {
    list.append(...cards.sort(orders[control("sort").value]).map((card) => card.element));
  });
  document.addEventListener("keydown", (event) => {
    if (event.key === "/" && event.target !== control("search")) {
      event.preventDefault();
      control("search").focus();
    }
  });
  control("controls").hidden = false;
}
