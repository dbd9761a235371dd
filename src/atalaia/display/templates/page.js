// One chart at a time, so that a long page answers at once.
let queue = Promise.resolve();

function keepDrawn(holder) {
  let view;
  let drawnWidth = 0;
  const redraw = async () => {
    const width = holder.clientWidth;
    if (!width || width === drawnWidth) return;
    drawnWidth = width;
    const spec = { ...JSON.parse(holder.dataset.spec), width };
    // The interpreter (ast) needs no eval, which the page's policy forbids.
    const options = { actions: false, renderer: "svg", ast: true, defaultStyle: false };
    const live = document.createElement("div");
    live.className = "live";
    const drawn = await window.vegaEmbed(live, spec, options);
    view?.finalize();
    view = drawn;
    holder.querySelector(".live")?.remove();
    holder.append(live);
    holder.classList.add("redrawn");
    await new Promise((resume) => setTimeout(resume));
  };
  new ResizeObserver(() => (queue = queue.then(redraw).catch(console.error))).observe(holder);
}

function addSearch(holder) {
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const rows = [...holder.querySelectorAll("tbody tr")].map((row) => [row, plain(row.textContent)]);
  const label = Object.assign(document.createElement("label"), { className: "search" });
  const box = Object.assign(document.createElement("input"), { type: "search" });
  box.addEventListener("input", () => {
    const words = plain(box.value).split(/\s+/);
    for (const [row, text] of rows) row.hidden = !words.every((word) => text.includes(word));
  });
  label.append(holder.dataset.search, box);
  holder.before(label);
}

function make(tag, className, textContent = "") {
  return Object.assign(document.createElement(tag), { className, textContent });
}

function placeAt(target) {
  const shape = target.closest("use");
  if (!shape) return null;
  const own = shape.closest("[data-unit]") ?? shape;
  const id = shape.getAttribute("href").slice(1);
  const state = shape.closest("[data-class]").dataset.class;
  return {
    name: own.dataset.n ?? document.getElementById(id).dataset.n,
    text: [state, own.dataset.t].filter(Boolean).join(" · "),
    heading: own.dataset.heading,
    unit: Number(own.dataset.unit ?? id.match(/\d+$/)[0]),
  };
}

// For a place that has no chart of its own in the page.
function showChosen(map, place) {
  const panel = make("div", "chosen");
  panel.append(make("h4", "", place.name), make("p", "", place.text));
  const [counts, line] = [map.dataset.counts, map.dataset.line].map(
    (id) => id && document.getElementById(id).value.split("|")[place.unit].split(","),
  );
  if (counts?.some(Boolean)) {
    const spec = JSON.parse(map.dataset.chart);
    const number = (text) => (text ? Number(text) : null);
    spec.data.values.forEach((row, at) => {
      Object.assign(row, { count: number(counts[at]), line: number(line[at]) });
    });
    const holder = make("div", "chart");
    holder.dataset.spec = JSON.stringify(spec);
    panel.append(holder, make("p", "aside", map.dataset.key));
    keepDrawn(holder);
  }
  map.querySelector(".chosen")?.remove();
  map.append(panel);
  panel.scrollIntoView({ block: "nearest" });
}

function answerPointer(map) {
  const [drawing, tip] = [map.querySelector("svg"), make("div", "tip")];
  tip.hidden = true;
  document.body.append(tip);
  drawing.addEventListener("pointermove", (event) => {
    const place = placeAt(event.target);
    tip.hidden = !place;
    if (!place) return;
    tip.replaceChildren(make("b", "", place.name), place.text);
    tip.style.left = `${Math.max(Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20), 0)}px`;
    tip.style.top = `${event.clientY + 18}px`;
  });
  drawing.addEventListener("pointerleave", () => (tip.hidden = true));
  drawing.addEventListener("click", (event) => {
    const place = placeAt(event.target);
    tip.hidden = true;
    if (!place || event.target.closest("a")) return;
    const heading = [...document.querySelectorAll("h2")].find((h) => h.textContent === place.heading);
    heading ? heading.scrollIntoView() : showChosen(map, place);
  });
  map.classList.add("answers");
}

document.querySelectorAll(".map").forEach(answerPointer);
document.querySelectorAll("[data-spec]").forEach(keepDrawn);
document.querySelectorAll("[data-search]").forEach(addSearch);
