// Wires the page to the map: the switch, the ranked table, hover details and printing.

function openPage(data) {
  return openMap(document.getElementById("map"), data, document);
}

// `panel` holds the switch and the tables that go with this map.
function openMap(container, data, panel, options = {}) {
  const map = L.map(container, { zoomSnap: 0.1, maxZoom: 19, zoomControl: false, preferCanvas: true, ...options });
  const toLatLng = (x, y) => map.unproject([x, y], Math.log2(data.world / 256));
  const toBounds = ([left, top, right, bottom]) => L.latLngBounds(toLatLng(left, bottom), toLatLng(right, top));
  map.fitBounds(toBounds(data.home), { paddingTopLeft: [12, map.getSize().y > 700 ? 56 : 12], paddingBottomRight: [12, 12] });
  map.setMinZoom(Math.max(0, map.getZoom() - 3));

  // A hull around the roads is no coastline, so what lies beyond it must not look like water.
  if (!data.hasCoast) map.getContainer().style.background = "#f8f6f1";
  map.createPane("picture").style.zIndex = 350;
  const picture = new Picture(data);
  picture.show(data.selected);
  picture.addTo(map);

  L.control.zoom({ position: "topright" }).addTo(map);
  L.control.scale({ position: "bottomright" }).addTo(map);
  map.attributionControl.setPrefix(false).addAttribution(document.getElementById("credits").innerHTML);

  const closeDetails = showDetailsOnHover(map, picture, data);
  wireSwitch(panel, (number) => {
    closeDetails();
    picture.show(number);
  });
  wireRanking(panel, (box) => {
    map.fitBounds(toBounds(box), { padding: [60, 60], maxZoom: closeZoom(map) });
    container.scrollIntoView({ block: "nearest" });
  });
  refitForPrint(map, toBounds(data.home));
  return map;
}

// Close enough to show a single place, without losing the roads around it.
function closeZoom(map) {
  return Math.min(18, map.getMinZoom() + 7);
}

function wireSwitch(panel, repaint) {
  const buttons = panel.querySelectorAll(".switch button"), slider = panel.querySelector(".switch input");
  const show = (number) => {
    for (const button of buttons) button.setAttribute("aria-pressed", button.value === number);
    for (const part of panel.querySelectorAll("[data-view]")) part.hidden = part.dataset.view !== number;
    slider?.setAttribute("aria-valuetext", panel.querySelector(".switch output:not([hidden])").textContent);
    repaint(Number(number));
  };
  for (const button of buttons) button.addEventListener("click", () => show(button.value));
  slider?.addEventListener("input", () => show(slider.value));
}

function wireRanking(panel, zoomTo) {
  for (const row of panel.querySelectorAll("tr[data-box]")) {
    const go = () => zoomTo(row.dataset.box.split(",").map(Number));
    row.addEventListener("click", go);
    row.addEventListener("keydown", (event) => event.key === "Enter" && go());
  }
}

function showDetailsOnHover(map, picture, data) {
  const { ids, names } = data.links;
  const [name, metres, bridge] = [data.links.name, data.links.metres, data.links.bridge].map(unpack);
  const tooltip = L.tooltip({ className: "hover", opacity: 1, offset: [10, 0] });
  const close = () => tooltip.remove();

  function textAt(x, y, reach) {
    const dot = picture.view.dots.find(([dotX, dotY]) => Math.hypot(dotX - x, dotY - y) < reach);
    if (dot) return dot[2];
    const marker = picture.nearestMarker(x, y, reach);
    if (marker >= 0) return `${data.markers.names[marker]}\n${data.markers.kinds[picture.view.marks[marker]][1]}`;
    const link = picture.roads.nearest(x, y, reach);
    if (link < 0) return null;
    const length = metres[link] < 1000 ? `${metres[link]} m` : `${(metres[link] / 1000).toFixed(1)} km`;
    const road = `${bridge[link] ? "Bridge, link" : "Link"} ${ids[link]}, ${length}`;
    return [names[name[link]], picture.view.texts[picture.view.entry[link]], road].filter(Boolean).join("\n");
  }

  map.on("mousemove click", (event) => {
    if (event.originalEvent.buttons) return close();
    const scale = picture.pixelsPerUnit(), { x, y } = map.project(event.latlng).divideBy(scale);
    const text = textAt(x, y, (event.type === "click" ? 16 : 8) / scale);
    if (!text) return close();
    const content = document.createElement("div");
    content.textContent = text;
    tooltip.setLatLng(event.latlng).setContent(content).addTo(map);
  });
  map.on("mouseout movestart", close);
  return close;
}

// Paper has another shape than the window: show the same ground on it, and go back afterwards.
function refitForPrint(map, home) {
  let before;
  addEventListener("beforeprint", () => (before = { bounds: map.getBounds(), centre: map.getCenter(), zoom: map.getZoom() }));
  matchMedia("print").addEventListener("change", ({ matches }) => {
    if (!map.getContainer().offsetParent) return;
    const { bounds, centre, zoom } = before ?? { bounds: map.getBounds(), centre: map.getCenter(), zoom: map.getZoom() };
    map.invalidateSize({ animate: false });
    if (matches) map.fitBounds(bounds.contains(home) ? home : bounds, { animate: false });
    else map.setView(centre, zoom, { animate: false });
  });
}
