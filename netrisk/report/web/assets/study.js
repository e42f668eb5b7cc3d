// Opens the maps of a study's report: one hazard's at a time, since each map holds a canvas.

function openStudy({ ground, panels }) {
  const maps = [], opened = new Set(), articles = document.querySelectorAll("article");
  // The wheel and a single finger must go on scrolling the page.
  const options = { scrollWheelZoom: false, dragging: !L.Browser.mobile, trackResize: false };

  function open(article) {
    if (opened.has(article)) return;
    opened.add(article);
    for (const panel of article.querySelectorAll(".panel")) {
      const own = [...panel.querySelectorAll(".map")].map((container) =>
        openMap(container, { ...ground, ...panels[container.dataset.panel] }, panel, options));
      if (ground.tiles) for (const map of own) L.tileLayer(ground.tiles.url, ground.tiles).addTo(map);
      moveTogether(own);
      maps.push(...own);
    }
  }

  // A hidden map has no size to follow.
  const resize = () => maps.forEach((map) => map.getContainer().offsetParent && map.invalidateSize());
  addEventListener("resize", resize);
  document.querySelector(".hazards select")?.addEventListener("change", ({ target }) => {
    articles.forEach((article, number) => (article.hidden = number !== target.selectedIndex));
    open(articles[target.selectedIndex]);
    resize();
  });
  document.getElementById("print").addEventListener("click", () => print());
  open(articles[0]);
  return maps;
}

function moveTogether(maps) {
  let moving = false;
  for (const leader of maps) {
    leader.on("moveend", () => {
      if (moving || matchMedia("print").matches) return;
      moving = true;
      for (const map of maps) if (map !== leader) map.setView(leader.getCenter(), leader.getZoom(), { animate: false });
      moving = false;
    });
  }
}
