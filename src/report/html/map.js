const map = document.getElementById("tiers");
if (map) {
  // More links than these are drawn only for the box under the pointer or with the focus.
  const MOST_WIRES = 320;
  const boxes = new Map(Array.from(map.querySelectorAll("button"), (box) => [box.dataset.box, box]));
  const links = map.dataset.links.split(" ").filter(Boolean).map((link) => link.split("-").map((place) => boxes.get(place)));
  const wires = document.getElementById("wires");
  const shape = ([low, high]) => {
    const [x0, x1] = [low, high].map((box) => box.offsetLeft + box.offsetWidth / 2);
    const [y0, y1] = [low.offsetTop, high.offsetTop + high.offsetHeight];
    if (low.parentNode !== high.parentNode) return `M${x0} ${y0}L${x1} ${y1}`;
    return `M${x0} ${y0}C${x0} ${y0 - 18} ${x1} ${high.offsetTop - 18} ${x1} ${high.offsetTop}`;
  };
  const [all, near] = ["", "near"].map((name) => {
    const path = wires.appendChild(document.createElementNS(wires.namespaceURI, "path"));
    path.setAttribute("class", name);
    return path;
  });
  const drawAll = () => {
    const isOneRow = (tier) => tier.firstChild.offsetTop === tier.lastChild.offsetTop;
    const isClear = links.length <= MOST_WIRES && (links.length < 40 || [...map.querySelectorAll(".tier")].every(isOneRow));
    map.classList.toggle("wired", isClear);
    all.setAttribute("d", isClear ? links.map(shape).join("") : "");
  };
  const drawNear = (event) => near.setAttribute("d", links.filter((link) => link.includes(event.target.closest("button"))).map(shape).join(""));
  for (const name of ["mouseover", "focusin"]) map.addEventListener(name, drawNear);
  new ResizeObserver(drawAll).observe(map);
}
const matrix = document.getElementById("matrix");
if (matrix) {
  const example = document.getElementById("example");
  example.hidden = false;
  matrix.addEventListener("click", (event) => {
    const cell = event.target.closest("td");
    if (!cell?.querySelector("button")) return;
    const [from, to] = [cell.parentNode.cells[0], matrix.rows[0].cells[cell.cellIndex]].map((title) => title.textContent);
    example.textContent = `From ${from} to ${to}: ${cell.firstChild.ariaLabel}.\n${cell.firstChild.title}`;
  });
}
