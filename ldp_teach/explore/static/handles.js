// The parts of a picture that the reader can drag or click, with mouse, finger or keyboard.

function element(tag, className, parent, attributes = {}) {
  const made = Object.assign(document.createElement(tag), { className });
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return parent.appendChild(made);
}

// Returns the item with the least cost, and the first of them if there are several.
const least = (items, cost) => items.reduce((a, b) => (cost(b) < cost(a) ? b : a));
const nearest = (numbers, number) => numbers.indexOf(least(numbers, (x) => Math.abs(x - number)));
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

class Overlay {
  constructor(picture, source, node) {
    Object.assign(this, { picture, source, node });
  }

  // Returns where a pointer is, in the picture's own pixels.
  pointer(event) {
    const box = this.picture.getBoundingClientRect();
    const scale = this.size[0] / box.width;
    return [(event.clientX - box.left) * scale, (event.clientY - box.top) * scale];
  }

  put(node, [x, y]) {
    node.style.left = `${(100 * x) / this.size[0]}%`;
    node.style.top = `${(100 * y) / this.size[1]}%`;
  }

  // `act` returns whether it used the key. JupyterLab must then not see that key.
  onKey(act) {
    this.node.addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey || event.shiftKey || !act(event.key))
        return;
      event.preventDefault();
      event.stopPropagation();
    });
  }

  remove() {
    this.node.remove();
    this.ring?.remove();
  }
}

// A ring to drag. For each of its controls, a track gives its place at every setting.
class Handle extends Overlay {
  constructor(picture, source) {
    super(picture, source, element("div", "ldp-handle", picture, { role: "slider", tabindex: 0 }));
    this.node.addEventListener("pointerdown", (event) => {
      event.preventDefault();
      this.node.focus({ preventScroll: true });
      this.node.setPointerCapture(event.pointerId);
      this.grip = this.pointer(event).map((value, i) => value - this.place[i]);
    });
    this.node.addEventListener("pointermove", (event) => {
      if (!this.node.hasPointerCapture(event.pointerId)) return;
      const goal = this.pointer(event).map((value, i) => value - this.grip[i]);
      const best = (name) => least(source.settings(name), (x) => distance(this.at(name, x), goal));
      source.move(Object.fromEntries(this.names.map((name) => [name, best(name)])));
    });
    this.onKey((key) => {
      const [across, down] = ARROWS[key] ?? { Home: [-1e9, 0], End: [1e9, 0] }[key] ?? [];
      if (across === undefined) return false;
      const name = this.names.at(down ? -1 : 0);
      const [settings, now] = [source.settings(name), source.state()[name]];
      const next = nearest(settings, now) + across - down;
      source.move({ [name]: settings[Math.max(0, Math.min(next, settings.length - 1))] });
      return true;
    });
  }

  index(name, setting) {
    return nearest(this.source.about.controls[name].settings, setting);
  }

  at(name, setting) {
    const [settings, places] = this.tracks[name];
    return places[nearest(settings, setting)];
  }

  // The ring follows the controls at once, and the picture follows when its frame comes.
  show({ place, tracks }, size) {
    const names = Object.keys(tracks).filter((name) => this.source.settings(name).length > 1);
    Object.assign(this, { tracks, size, names });
    this.node.hidden = !names.length;
    if (!names.length) return;
    const [state, { controls }] = [this.source.state(), this.source.about];
    const shift = (i) => names.reduce((sum, x) => sum + this.at(x, state[x])[i] - place[i], 0);
    this.put(this.node, (this.place = place.map((value, i) => value + shift(i))));
    const readouts = names.map((name) => controls[name].readouts[this.index(name, state[name])]);
    const aria = {
      label: names.map((name) => controls[name].label).join(" and "),
      valuetext: readouts.join(" and "),
      valuenow: this.index(names[0], state[names[0]]),
      valuemax: controls[names[0]].settings.length - 1,
    };
    for (const [name, value] of Object.entries(aria)) this.node.setAttribute(`aria-${name}`, value);
    this.node.title = `${aria.label}: ${aria.valuetext}`;
  }
}

// An area of points to click. A ring marks the point that a click or Enter would choose.
class Target extends Overlay {
  constructor(picture, source) {
    const attributes = { role: "application", tabindex: 0 };
    super(picture, source, element("div", "ldp-target", picture, attributes));
    this.ring = element("div", "ldp-ring", picture);
    this.said = element("span", "ldp-unseen", this.node, { "aria-live": "polite" });
    this.chosen = 0;
    const point = (event) => {
      const place = this.pointer(event);
      this.mark(least([...this.points.keys()], (i) => distance(this.points[i], place)));
    };
    this.node.addEventListener("pointermove", point);
    this.node.addEventListener("click", (event) => (point(event), this.choose()));
    this.onKey((key) => {
      if (key === "Enter" || key === " ") return (this.choose(), true);
      if (!ARROWS[key]) return false;
      const here = this.points[this.chosen];
      const along = (i) =>
        ARROWS[key].reduce((sum, x, k) => sum + x * (this.points[i][k] - here[k]), 0);
      const ahead = [...this.points.keys()].filter((i) => along(i) > 0.5);
      if (ahead.length)
        this.mark(least(ahead, (i) => 3 * distance(this.points[i], here) - 2 * along(i)));
      this.said.textContent = `Point ${this.chosen + 1} of ${this.points.length}`;
      return true;
    });
  }

  mark(index) {
    this.put(this.ring, this.points[(this.chosen = index)]);
  }

  choose() {
    const [now, setting] = [this.source.state()[this.name], this.settings[this.chosen]];
    const toggled = () =>
      now.includes(setting) ? now.filter((x) => x !== setting) : [...now, setting];
    this.source.move({
      [this.name]: Array.isArray(now) ? toggled().sort((a, b) => a - b) : setting,
    });
  }

  show({ name, points, settings }, size) {
    Object.assign(this, { name, points, settings, size });
    this.node.hidden = !points.length || this.source.settings(name).length < 2;
    if (this.node.hidden) return;
    const ends = (pick, margin) => [0, 1].map((k) => pick(...points.map((p) => p[k])) + margin);
    const [low, high] = [ends(Math.min, -14), ends(Math.max, 14)];
    this.put(this.node, low);
    this.node.style.width = `${(100 * (high[0] - low[0])) / size[0]}%`;
    this.node.style.height = `${(100 * (high[1] - low[1])) / size[1]}%`;
    const { label } = this.source.about.controls[name];
    this.node.setAttribute(
      "aria-label",
      `${label}. Go to a point with the arrow keys, and press Enter.`,
    );
    this.mark(Math.min(this.chosen, points.length - 1));
  }
}
