// The report's maps. Each figure.map holds its data, from map.py, as a JSON script.
// Ids come from the user's file, so they reach the page as text nodes only.
"use strict";

const GREY = "#b5b5b5", RED = "#d7191c", INK = "#1c2530";
const PADDING = 18, REACH = 12; // CSS pixels
const MOST_ZOOM = 2000, MOST_LISTED = 4;

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// From a point to a path given as x, y, x, y and so on.
function distanceToPath(x, y, path) {
  let least = Infinity;
  for (let i = 2; i < path.length; i += 2) {
    const dx = path[i] - path[i - 2], dy = path[i + 1] - path[i - 1];
    const px = x - path[i - 2], py = y - path[i - 1];
    const along = clamp((px * dx + py * dy) / (dx * dx + dy * dy || 1), 0, 1);
    least = Math.min(least, (px - along * dx) ** 2 + (py - along * dy) ** 2);
  }
  return Math.sqrt(least);
}

// Ties are all kept, since parallel pipes lie on each other.
function nearest(on, distances) {
  const distance = distances.reduce((a, b) => Math.min(a, b), Infinity), indices = [];
  distances.forEach((own, index) => own - distance < 1e-6 && indices.push(index));
  return { on, distance, indices };
}

class NetworkMap {
  constructor(figure) {
    Object.assign(this, JSON.parse(figure.querySelector("script").textContent));
    this.canvas = figure.querySelector("canvas");
    this.pen = this.canvas.getContext("2d");
    this.legend = figure.querySelector(".legend");
    this.tip = figure.querySelector(".tip");
    this.outline = figure.querySelector(".outline path");
    this.unbuilt = new Set(this.links.unbuilt);
    const sizes = this.layers.find((layer) => layer.name === "size").values;
    const widest = sizes.reduce((a, b) => Math.max(a, b), 0) || 1;
    this.weights = sizes.map((size) => size / widest);
    this.spacing = this.typicalLength();
    this.reset();
    this.addControls(figure);
    this.addGestures();
    if (this.front) this.addFront(figure.querySelector(".front"));
    figure.classList.add("live");
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  typicalLength() {
    const lengths = this.links.path.map((p) => Math.hypot(p.at(-2) - p[0], p.at(-1) - p[1]));
    return lengths.sort((a, b) => a - b)[lengths.length >> 1] || Math.max(...this.extent) / 100;
  }

  addControls(figure) {
    this.buttons = new Map();
    for (const layer of this.layers.filter((layer) => layer.classes.length)) {
      const button = element("button", "", layer.name);
      button.onclick = () => this.choose(layer);
      this.buttons.set(layer, button);
    }
    figure.querySelector(".layers").append(...this.buttons.values());
    figure.querySelector(".zoom-in").onclick = () => this.zoomBy(2);
    figure.querySelector(".zoom-out").onclick = () => this.zoomBy(1 / 2);
    figure.querySelector(".reset").onclick = () => this.reset();
    this.choose(this.layers[0]);
  }

  // The page has the hydraulics of the first point only, so the others show their sizes alone.
  addFront(panel) {
    const { points, sizes, links, classes, knee } = this.front, layer = this.layers[0];
    const svg = panel.querySelector("svg"), slider = panel.querySelector("input");
    const share = (point, axis) => (point[axis] - points[0][axis]) / (points.at(-1)[axis] - points[0][axis] || 1);
    const dots = points.map((point) => [12 + 776 * share(point, 1), 158 - 146 * share(point, 2)]);
    const mark = (kind, marked) => svg.querySelector(kind).setAttribute("d", marked.map((dot) => `M${dot}h0`).join(""));
    const first = { layers: this.layers, nodes: this.nodes, state: this.links.state, unbuilt: this.links.unbuilt };
    const widest = classes.at(-1).high;
    const pick = (at) => {
      const [number, cost, resilience] = points[at];
      slider.value = at;
      mark(".picked", [dots[at]]);
      panel.querySelector("output").textContent = `Point ${number}${at === knee ? ", the knee" : ""}: ` +
        `cost ${Math.round(cost).toLocaleString("en")}, network resilience ${resilience.toFixed(4)}. ` +
        "Click on the front, or drag the slider, for another.";
      links.forEach((link, k) => (layer.values[link] = sizes[at][k]));
      layer.classes = classes;
      this.layers = at ? [layer] : first.layers;
      this.nodes = at ? { ...first.nodes, tightest: [], short: [] } : first.nodes;
      this.links.state = at ? first.state.map(() => "") : first.state;
      this.links.unbuilt = [...new Set([...first.unbuilt, ...links])].filter((link) => layer.values[link] === null);
      this.unbuilt = new Set(this.links.unbuilt);
      this.weights = layer.values.map((size) => size / widest);
      for (const [own, button] of this.buttons) button.disabled = at > 0 && own !== layer;
      this.choose(layer);
    };
    mark(".points", dots);
    mark(".knee", [dots[knee]]);
    slider.max = points.length - 1;
    slider.oninput = () => pick(Number(slider.value));
    svg.onclick = (event) => {
      const box = svg.getBoundingClientRect(), scale = 800 / box.width;
      const [x, y] = [(event.clientX - box.left) * scale, (event.clientY - box.top) * scale];
      pick(nearest("", dots.map((dot) => Math.hypot(dot[0] - x, dot[1] - y))).indices[0]);
    };
    pick(0);
  }

  addGestures() {
    const canvas = this.canvas;
    let held = null;
    canvas.addEventListener("wheel", (event) => {
      if (this.zoom === 1 && event.deltaY >= 0) return; // the page must scroll past a whole map
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.zoomBy(2 ** clamp(-pixels / 250, -1, 1), event.offsetX, event.offsetY);
    }, { passive: false });
    canvas.onpointerdown = (event) => {
      if (event.button || !event.isPrimary) return;
      canvas.setPointerCapture(event.pointerId);
      held = this.toNetwork(event.offsetX, event.offsetY);
      this.hover(event.offsetX, event.offsetY); // a finger cannot hover
    };
    canvas.onpointermove = (event) => {
      if (!event.isPrimary) return;
      if (held) this.place(held, event.offsetX, event.offsetY);
      else this.hover(event.offsetX, event.offsetY);
    };
    canvas.onpointerup = canvas.onpointercancel = () => (held = null);
    canvas.onpointerleave = (event) => event.pointerType === "touch" || this.unhover();
  }

  // The view: `centre` is the network's point in the middle, and zoom 1 fits the whole network.

  measure() {
    this.width = this.canvas.clientWidth;
    this.height = this.canvas.clientHeight;
    const fit = (room, axis) => Math.max(room - 2 * PADDING, 1) / (this.extent[axis] || 1);
    this.scale = this.zoom * Math.min(fit(this.width, 0), fit(this.height, 1));
    // Marks grow with the room between nodes, or a large network would be one blot.
    this.radius = clamp(0.3 * this.spacing * this.scale, 1.2, 6);
  }

  toScreen(x, y) {
    return [
      (x - this.centre[0]) * this.scale + this.width / 2,
      (y - this.centre[1]) * this.scale + this.height / 2,
    ];
  }

  toNetwork(x, y) {
    return [
      (x - this.width / 2) / this.scale + this.centre[0],
      (y - this.height / 2) / this.scale + this.centre[1],
    ];
  }

  reset() {
    this.zoom = 1;
    this.centre = this.extent.map((span) => span / 2);
    this.redraw();
  }

  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    if (this.zoom * factor <= 1) return this.reset();
    const point = this.toNetwork(x, y);
    this.zoom = Math.min(this.zoom * factor, MOST_ZOOM);
    this.measure();
    this.place(point, x, y);
  }

  // Moves the view until the network's `point` lies under the pixel x, y.
  place(point, x, y) {
    const under = this.toNetwork(x, y);
    this.centre = this.centre.map((c, i) => clamp(c + point[i] - under[i], 0, this.extent[i]));
    this.redraw();
  }

  // Layers

  choose(layer) {
    this.layer = layer;
    for (const [own, button] of this.buttons) button.setAttribute("aria-pressed", own === layer);
    this.members = layer.classes.map(() => []);
    layer.values.forEach((value, index) => {
      if (value !== null) this.members[layer.classes.findIndex((c) => value <= c.high)].push(index);
    });
    this.writeLegend();
    this.redraw();
  }

  writeLegend() {
    const { layer, nodes } = this;
    const key = (kind, text, colour = "") => {
      const mark = element("i", kind);
      mark.style.background = colour;
      return element("span", "", mark, text);
    };
    const range = ({ low, high }) => (low === high ? `${low}` : `${low} to ${high}`);
    const marks = [
      [nodes.sources, "source", "source"],
      [nodes.tightest, "tightest", `tightest: node ${nodes.id[nodes.tightest[0]]}`],
      [nodes.short, "short", "below its minimum"],
      [this.links.unbuilt, "unbuilt", "not built or closed"],
    ].filter(([marked]) => marked.length);
    this.legend.replaceChildren(
      element("div", "", element("b", "", `${layer.name} (${layer.unit})`), layer.meaning),
      element("div", "", ...layer.classes.map((c) => key("", range(c), c.colour))),
      element("div", "", ...marks.map(([, kind, text]) => key(kind, text))),
    );
  }

  // Drawing

  // A wheel or a drag fires many events a frame, and one drawing serves them all.
  redraw() {
    this.unhover();
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      this.draw();
    });
  }

  draw() {
    const { canvas, pen, layer, nodes } = this, ratio = window.devicePixelRatio;
    this.measure();
    if (!this.width) return; // hidden, as in print
    canvas.width = Math.round(this.width * ratio); // which also clears it
    canvas.height = Math.round(this.height * ratio);
    pen.scale(ratio, ratio);
    const onLinks = layer.on === "links";
    const plain = (k) => !this.unbuilt.has(k) && (!onLinks || layer.values[k] === null);
    pen.setLineDash([2, 3]);
    this.drawLinks(this.unbuilt, "#808080", 0);
    pen.setLineDash([]);
    this.drawLinks([...this.links.id.keys()].filter(plain), GREY, 0.4);
    layer.classes.forEach(({ colour }, c) => {
      if (onLinks) this.drawLinks(this.members[c], colour, 1);
      else this.drawDots(this.members[c], colour, this.radius * 1.2);
    });
    if (this.radius > 3) {
      const uncoloured = [...nodes.id.keys()].filter((n) => onLinks || layer.values[n] === null);
      this.drawDots(uncoloured, INK, 0.6 * this.radius);
      this.drawDots(uncoloured, "white", 0.6 * this.radius - 1);
    }
    this.drawMarks();
  }

  // One stroke a link, since each has its own width.
  drawLinks(indices, colour, boldness) {
    const pen = this.pen;
    pen.strokeStyle = colour;
    for (const k of indices) {
      const path = this.screenPath(k);
      if (!this.inView(path)) continue;
      pen.lineWidth = 1 + boldness * this.radius * (0.15 + 0.85 * this.weights[k]);
      pen.beginPath();
      for (const point of path) pen.lineTo(...point);
      pen.stroke();
    }
  }

  drawDots(indices, colour, radius) {
    const pen = this.pen;
    pen.fillStyle = colour;
    this.atNodes(indices, (x, y) => {
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fill();
    });
  }

  drawMarks() {
    const { pen, nodes } = this, arm = Math.max(this.radius, 2);
    Object.assign(pen, { fillStyle: "black", strokeStyle: RED, lineWidth: arm > 3 ? 2 : 1 });
    this.atNodes(nodes.short, (x, y) => {
      for (const side of [arm, -arm]) {
        pen.moveTo(x - arm, y - side);
        pen.lineTo(x + arm, y + side);
      }
      pen.stroke();
    });
    this.atNodes(nodes.sources, (x, y) => pen.fillRect(x - 6, y - 6, 12, 12));
    pen.lineWidth = 2;
    this.atNodes(nodes.tightest, (x, y) => {
      pen.arc(x, y, 12, 0, 2 * Math.PI);
      pen.stroke();
    });
  }

  atNodes(indices, paint) {
    for (const n of indices) {
      const point = this.toScreen(...this.nodes.xy[n]);
      if (!this.inView([point])) continue;
      this.pen.beginPath();
      paint(...point);
    }
  }

  screenPath(k) {
    const path = this.links.path[k], points = [];
    for (let i = 0; i < path.length; i += 2) points.push(this.toScreen(path[i], path[i + 1]));
    return points;
  }

  // False only if all the points lie beyond the same edge.
  inView(points) {
    return [this.width, this.height].every(
      (room, i) => points.some((p) => p[i] > -PADDING) && points.some((p) => p[i] < room + PADDING),
    );
  }

  // Hovering

  // A link is always at least as near as its nodes, so a node wins wherever its dot is drawn.
  pick(x, y) {
    const [nx, ny] = this.toNetwork(x, y), scale = this.scale;
    const node = nearest("nodes", this.nodes.xy.map((p) => Math.hypot(p[0] - nx, p[1] - ny) * scale));
    if (node.distance <= (this.layer.on === "nodes" ? 2 : 1) * this.radius) return node;
    const link = nearest("links", this.links.path.map((p) => distanceToPath(nx, ny, p) * scale));
    const found = node.distance <= link.distance + 1e-6 ? node : link;
    return found.distance <= REACH ? found : null;
  }

  describe(on, index) {
    const { nodes, links } = this;
    const facts = on === "links" ? [links.state[index]] : [
      nodes.sources.includes(index) && "source",
      nodes.tightest.includes(index) && "tightest margin",
      nodes.short.includes(index) && "below its minimum",
    ];
    const values = this.layers
      .filter((layer) => layer.on === on && layer.values[index] !== null)
      .map((layer) => `${layer.name} ${layer.values[index]} ${layer.unit}`);
    const name = element("b", "", `${on === "links" ? "link" : "node"} ${this[on].id[index]}`);
    return [name, ...values, ...facts.filter(Boolean)].map((line) => element("div", "", line));
  }

  hover(x, y) {
    const found = this.pick(x, y), tip = this.tip;
    if (!found) return this.unhover();
    const { on, indices } = found;
    tip.replaceChildren(...indices.slice(0, MOST_LISTED).flatMap((i) => this.describe(on, i)));
    tip.hidden = false;
    const beside = (at, size, room) => Math.max(at + 14 + size < room ? at + 14 : at - 14 - size, 0);
    tip.style.left = `${beside(x, tip.offsetWidth, this.width)}px`;
    tip.style.top = `${beside(y, tip.offsetHeight, this.height)}px`;
    // The outline lies over the canvas, so that hovering never draws the network again.
    const points = on === "links" ? this.screenPath(indices[0])
      : [this.toScreen(...this.nodes.xy[indices[0]])];
    this.outline.setAttribute("d", `M${points.join("L")}h0`); // h0 makes a lone point a dot
    this.outline.setAttribute("stroke-width", (on === "links" ? 1 : 2.4) * this.radius + 8);
  }

  unhover() {
    this.tip.hidden = true;
    this.outline.removeAttribute("d");
  }
}

for (const figure of document.querySelectorAll("figure.map")) new NetworkMap(figure);
