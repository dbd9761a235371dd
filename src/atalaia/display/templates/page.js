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

document.querySelectorAll("[data-spec]").forEach(keepDrawn);
document.querySelectorAll("[data-search]").forEach(addSearch);
