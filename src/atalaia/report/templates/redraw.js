for (const holder of document.querySelectorAll("[data-spec]")) {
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
  };
  new ResizeObserver(redraw).observe(holder);
}
