// Draws the whole map on one canvas. Coordinates are Web Mercator, `world` units to the globe's width.

function unpack(base64) {
  const bytes = atob(base64);
  const numbers = new Int32Array(bytes.length);
  let count = 0, value = 0, scale = 1;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes.charCodeAt(at);
    value += (byte & 127) * scale;
    scale *= 128;
    if (byte < 128) {
      numbers[count++] = value % 2 ? -(value + 1) / 2 : value / 2;
      value = 0;
      scale = 1;
    }
  }
  return numbers.subarray(0, count);
}

class Paths {
  constructor({ sizes, steps }) {
    const lengths = unpack(sizes);
    const xy = (this.xy = unpack(steps));
    for (let at = 2; at < xy.length; at++) xy[at] += xy[at - 2];
    this.count = lengths.length;
    this.starts = new Int32Array(this.count + 1);
    this.boxes = new Float64Array(4 * this.count);
    for (let path = 0; path < this.count; path++) {
      this.starts[path + 1] = this.starts[path] + 2 * lengths[path];
      let left = Infinity, top = Infinity, right = -Infinity, bottom = -Infinity;
      for (let at = this.starts[path]; at < this.starts[path + 1]; at += 2) {
        left = Math.min(left, xy[at]);
        right = Math.max(right, xy[at]);
        top = Math.min(top, xy[at + 1]);
        bottom = Math.max(bottom, xy[at + 1]);
      }
      this.boxes.set([left, top, right, bottom], 4 * path);
    }
  }

  meets(path, left, top, right, bottom) {
    const boxes = this.boxes, at = 4 * path;
    return boxes[at] <= right && boxes[at + 2] >= left && boxes[at + 1] <= bottom && boxes[at + 3] >= top;
  }

  // Adds one path to the pen, passing over vertices within a pixel of the last one drawn.
  trace(pen, path, { left, top, scale }) {
    const xy = this.xy, first = this.starts[path], last = this.starts[path + 1] - 2;
    let drawnX = (xy[first] - left) * scale, drawnY = (xy[first + 1] - top) * scale;
    pen.moveTo(drawnX, drawnY);
    for (let at = first + 2; at <= last; at += 2) {
      const x = (xy[at] - left) * scale, y = (xy[at + 1] - top) * scale;
      if (at === last || Math.abs(x - drawnX) + Math.abs(y - drawnY) > 1) pen.lineTo((drawnX = x), (drawnY = y));
    }
  }

  traceAll(pen, frame) {
    pen.beginPath();
    for (let path = 0; path < this.count; path++) {
      if (this.meets(path, frame.left, frame.top, frame.right, frame.bottom)) this.trace(pen, path, frame);
    }
  }

  // The path nearest to a point and within reach of it, or -1.
  nearest(x, y, reach) {
    const xy = this.xy;
    let best = -1, least = reach;
    for (let path = 0; path < this.count; path++) {
      if (!this.meets(path, x - reach, y - reach, x + reach, y + reach)) continue;
      for (let at = this.starts[path]; at < this.starts[path + 1] - 2; at += 2) {
        const gap = L.LineUtil.pointToSegmentDistance(
          L.point(x, y), L.point(xy[at], xy[at + 1]), L.point(xy[at + 2], xy[at + 3]));
        if (gap < least) [best, least] = [path, gap];
      }
    }
    return best;
  }
}

function strokePen(pen, colour, width, dashes = []) {
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.setLineDash(dashes);
  pen.stroke();
}

function hatching(pen, colour) {
  const tile = Object.assign(document.createElement("canvas"), { width: 7, height: 7 }), tilePen = tile.getContext("2d");
  tilePen.moveTo(0, 7);
  tilePen.lineTo(7, 0);
  strokePen(tilePen, `${colour}55`, 0.8);
  return pen.createPattern(tile, "repeat");
}

// Leaflet's renderer slides and scales the canvas during a gesture, so it is painted only when one ends.
const Picture = L.Renderer.extend({
  options: { padding: 0.25, pane: "picture" },

  initialize(data) {
    L.Renderer.prototype.initialize.call(this);
    this.data = data;
    // The maps of one page share their ground, which is unpacked once.
    for (const name of ["roads", "land", "zones"]) this[name] = data[name].paths ??= new Paths(data[name]);
    this.bands = data.hazard.bands.map((band) => band.map((paths) => new Paths(paths)));
    this.tracks = new Paths(data.hazard.tracks);
    this.markerXy = unpack(data.markers.xy);
    this.unpacked = [];
  },

  show(number) {
    const view = this.data.views[number];
    this.view = this.unpacked[number] ??= {
      ...view,
      entry: view.entry ? unpack(view.entry) : new Int32Array(this.roads.count),
      marks: unpack(view.marks),
      stroke: unpack(view.stroke),
      areas: view.areas.map(([colour, paths]) => [colour, new Paths(paths)]),
    };
    if (this._map) this._reset();
  },

  pixelsPerUnit() {
    return (256 * 2 ** this._map.getZoom()) / this.data.world;
  },

  _initContainer() {
    this._container = document.createElement("canvas");
    this._container.style.pointerEvents = "none";
  },

  _destroyContainer() {
    this._container.remove();
  },

  _update() {
    if (this._map._animatingZoom && this._bounds) return;
    L.Renderer.prototype._update.call(this);
    const canvas = this._container, size = this._bounds.getSize(), density = Math.min(devicePixelRatio, 2);
    L.DomUtil.setPosition(canvas, this._bounds.min);
    Object.assign(canvas, { width: density * size.x, height: density * size.y });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    const pen = canvas.getContext("2d");
    pen.scale(density, density);
    const scale = this.pixelsPerUnit();
    const { x: left, y: top } = this._bounds.min.add(this._map.getPixelOrigin()).divideBy(scale);
    const frame = { left, top, scale, size, right: left + size.x / scale, bottom: top + size.y / scale };
    this.paintGround(pen, frame);
    this.paintRoads(pen, frame);
    this.paintHazard(pen, frame);
    this.paintMarkers(pen, frame);
    if (this.view.barriers) this.paintBarriers(pen, frame);
    else this.paintDots(pen, frame, this.view.dots, this.view.dotColour);
    this.paintLabels(pen, frame);
  },

  paintGround(pen, frame) {
    const grounds = this.data.tiles ? this.view.areas : [["#f8f6f1", this.land], ...this.view.areas];
    pen.globalAlpha = this.data.tiles ? 0.5 : 1;
    for (const [colour, paths] of grounds) {
      paths.traceAll(pen, frame);
      pen.fillStyle = colour;
      pen.fill("evenodd");
    }
    pen.globalAlpha = 1;
    this.zones.traceAll(pen, frame);
    strokePen(pen, "rgba(60, 50, 40, 0.09)", 0.7);
    if (!this.data.hasCoast) return;
    this.land.traceAll(pen, frame);
    strokePen(pen, "#b9bfc3", 1);
  },

  paintRoads(pen, frame) {
    const { roads } = this, { entry, stroke, strokes } = this.view, { left, top, right, bottom, scale } = frame;
    const byStroke = strokes.map(() => []);
    let visible = 0;
    for (let link = 0; link < roads.count; link++) {
      if (!roads.meets(link, left, top, right, bottom)) continue;
      byStroke[stroke[entry[link]]].push(link);
      visible++;
    }
    const weight = visible > 40000 ? 0.55 : visible > 12000 ? 0.8 : visible > 1500 ? 1 : 1.5;
    pen.lineCap = visible > 12000 ? "butt" : "round";
    pen.lineJoin = visible > 12000 ? "bevel" : "round";
    strokes.forEach(([colour, width], number) => {
      pen.fillStyle = colour;
      // Short batches: one path of many thousand lines takes far longer to rasterise.
      for (let start = 0; start < byStroke[number].length; start += 64) {
        pen.beginPath();
        for (const link of byStroke[number].slice(start, start + 64)) {
          const at = 4 * link, boxes = roads.boxes, dot = width * weight;
          if ((boxes[at + 2] - boxes[at] + boxes[at + 3] - boxes[at + 1]) * scale > 1) roads.trace(pen, link, frame);
          else pen.fillRect((boxes[at] - left) * scale - dot / 2, (boxes[at + 1] - top) * scale - dot / 2, dot, dot);
        }
        strokePen(pen, colour, width * weight);
      }
    });
  },

  paintHazard(pen, frame) {
    const { colour, points, cutAt } = this.data.hazard, { left, top, scale } = frame;
    pen.lineCap = "butt";
    pen.save();
    if (cutAt) {  // The areas were cut off at its sides, which must not look like the hazard's edge.
      const [x0, y0, x1, y1] = cutAt.map((units, at) => (units - (at % 2 ? top : left)) * scale);
      pen.beginPath();
      pen.rect(x0 + 2, y0 + 2, x1 - x0 - 4, y1 - y0 - 4);
      pen.clip();
    }
    pen.fillStyle = hatching(pen, colour);
    this.bands.forEach((band, depth) => {
      for (const area of band) {
        area.traceAll(pen, frame);
        if (depth === 0) pen.fill("evenodd");
        strokePen(pen, colour, depth ? 1.3 : 0.8, [[], [5, 3], [1.5, 2]][depth]);
      }
    });
    pen.restore();
    this.tracks.traceAll(pen, frame);
    strokePen(pen, colour, 2);
    this.paintDots(pen, frame, points, colour);
  },

  paintMarkers(pen, { left, top, right, bottom, scale }) {
    const xy = this.markerXy, { kinds } = this.data.markers, byKind = kinds.map(() => []);
    let visible = 0;
    this.view.marks.forEach((kind, marker) => {
      const x = xy[2 * marker], y = xy[2 * marker + 1];
      if (x < left || x > right || y < top || y > bottom) return;
      byKind[kind].push([(x - left) * scale, (y - top) * scale]);
      visible++;
    });
    const radius = visible > 15000 ? 1.5 : visible > 3000 ? 2.3 : visible > 400 ? 3.4 : 5;
    byKind.forEach((spots, kind) => {
      pen.fillStyle = kinds[kind][0];
      for (const [x, y] of spots) {
        pen.beginPath();
        pen.arc(x, y, radius, 0, 2 * Math.PI);
        pen.fill();
        if (radius > 3) strokePen(pen, "rgba(31, 36, 41, 0.45)", 0.6);
      }
    });
  },

  // The marker nearest to a point and within reach of it, or -1.
  nearestMarker(x, y, reach) {
    let best = -1;
    for (let marker = 0; marker < this.view.marks.length; marker++) {
      const gap = Math.hypot(this.markerXy[2 * marker] - x, this.markerXy[2 * marker + 1] - y);
      if (gap < reach) [best, reach] = [marker, gap];
    }
    return best;
  },

  paintDots(pen, { left, top, scale }, dots, colour) {
    for (const [x, y] of dots) {
      pen.beginPath();
      pen.arc((x - left) * scale, (y - top) * scale, 4.5, 0, 2 * Math.PI);
      strokePen(pen, colour, 1.8);
    }
  },

  paintBarriers(pen, { left, top, scale }) {
    for (const [unitsX, unitsY] of this.view.dots) {
      const x = (unitsX - left) * scale, y = (unitsY - top) * scale;
      pen.beginPath();
      pen.arc(x, y, 7, 0, 2 * Math.PI);
      pen.fillStyle = "#1f2429";
      pen.fill();
      strokePen(pen, "#fff", 1.5);
      pen.fillStyle = "#fff";
      pen.fillRect(x - 4, y - 1.25, 8, 2.5);
    }
  },

  // The largest places first; a name that would crowd one already placed waits for a closer zoom.
  paintLabels(pen, { left, top, scale, size }) {
    const placed = [], skipped = [], most = (size.x * size.y) / 90000 + 6;
    pen.textBaseline = "middle";
    pen.lineJoin = "round";
    for (const [unitsX, unitsY, name] of this.data.labels) {
      const x = (unitsX - left) * scale, y = (unitsY - top) * scale;
      if (x < 0 || y < 0 || x > size.x || y > size.y) continue;
      pen.font = `${placed.length < most / 5 ? "700 13px" : "11.5px"} Helvetica, Arial, sans-serif`;
      const box = L.bounds([x - 16, y - 14], [x + pen.measureText(name).width + 20, y + 14]);
      // Nor may a suburb stand in for a city that found no room.
      if (placed.some((other) => other.intersects(box)) || skipped.some((city) => city.distanceTo([x, y]) < 25)) {
        skipped.push(L.point(x, y));
        continue;
      }
      pen.beginPath();
      pen.arc(x, y, 2.3, 0, 2 * Math.PI);
      strokePen(pen, "rgba(255, 255, 255, 0.88)", 3);
      pen.strokeText(name, x + 6, y);
      pen.fillStyle = "#1f2429";
      pen.fill();
      pen.fillText(name, x + 6, y);
      if (placed.push(box) >= most) break;
    }
  },
});
