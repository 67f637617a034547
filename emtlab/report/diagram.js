// A one-line diagram. It is drawn afresh at each zoom, so symbols keep their size and labels show where they fit.
const LEVEL_COLOURS = ["#1d2433", "#0072b2", "#009e73", "#8c6d31", "#7b61c9", "#56b4e9", "#667085"];
const RING = (radius, x = 0) => `M${x - radius},0a${radius},${radius} 0 1 0 ${2 * radius},0a${radius},${radius} 0 1 0 ${-2 * radius},0`;
const SYMBOLS = {  // marks come first, in their order along a line from its nearer end
  relay: {words: "Relay", d: "M-6,-6h12v12h-12z", fill: "#0072b2", stroke: "white", ink: "#005a8e"},
  upfc: {words: "UPFC", d: "M0,-9L9,0L0,9L-9,0z", fill: "#009e73", stroke: "white", ink: "#00694d"},
  fault: {words: "Fault", d: "M4,-14L-8,2H-1L-4,14L8,-3H1z", fill: "#d55e00", stroke: "white", ink: "#a84a00"},
  centre: {words: "Electrical centre", d: RING(8) + RING(2.5), fill: "#fbe3f0", stroke: "#a8327c", ink: "#a8327c"},
  later: {words: "The centre in later slips", d: RING(4.5), fill: "#fbe3f0", stroke: "#a8327c", quiet: true},
  machine: {words: "Machine", d: RING(7) + "M-4,0q2,-5 4,0t4,0", fill: "white", stroke: "#1d2433"},
  source: {words: "External grid", d: "M-6,-6h12v12h-12zl12,12m0,-12l-12,12", fill: "white", stroke: "#1d2433"},
  inverter: {words: "Inverter plant", d: "M-6,-6h12v12h-12zm12,0l-12,12", fill: "white", stroke: "#1d2433"},
  load: {words: "Load", d: "M-3,-3.5L4,0L-3,3.5z", fill: "#667085", stroke: "none"},
  more: {words: "Branches not shown", d: RING(1, -3) + RING(1, 1) + RING(1, 5), fill: "#667085", stroke: "#667085"},
  transformer: {words: "Transformer", d: RING(5, -3) + RING(5, 3), fill: "white", stroke: "#1d2433"},
};
const ROOMY_PX = 25;  // where buses are closer than this they are dots, ringed if they generate
const MOST_DETAILED = 600;  // buses in view
const LABEL_TURNS = [0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6];  // twelfths of a circle, in order of preference
const LONGEST_PX = 700;  // for a usual branch, whose length is 1
const LONGEST_LABEL = 40;
const MARGIN_PX = 42;
const WHOLE_UP_TO = 60;  // buses. A larger network opens on the part near its marks, and a search shows only a part
const PART_BUSES = 32;

class OneLine {
  constructor(box) {
    Object.assign(this, JSON.parse(box.querySelector("script").textContent));
    this.svg = box.querySelector("svg");
    this.said = box.querySelector("output");
    this.levels = [...new Set(this.buses.map(bus => bus.kv))].sort((a, b) => b - a);
    this.ruler = document.createElement("canvas").getContext("2d");
    this.link();
    this.key = box.querySelector(".key");
    this.choice = box.querySelector("select");
    this.marked = [...new Set(this.marks.flatMap(mark => this.branches[mark.branch]?.ends ?? [mark.bus]))];
    this.listen(box);
    this.choose(this.choice.value);
  }

  link() {
    const corridors = new Map();
    for (const bus of this.buses) bus.neighbours = [];
    for (const branch of this.branches) {
      const [a, b] = branch.ends, key = [Math.min(a, b), Math.max(a, b)].join();
      corridors.set(key, [...corridors.get(key) ?? [], branch]);
      this.buses[a].neighbours.push(b);
      this.buses[b].neighbours.push(a);
      branch.marks = [];
    }
    for (const parallel of corridors.values())
      parallel.forEach((branch, k) => {
        branch.lane = (k - (parallel.length - 1) / 2) * (branch.ends[0] < branch.ends[1] ? 1 : -1);
      });
    const places = new Map();  // marks of one kind at one place are drawn as one
    for (const mark of this.marks) {
      const key = [mark.kind, mark.bus, mark.branch, mark.at].join();
      places.set(key, [...places.get(key) ?? [], mark]);
    }
    this.marks = [...places.values()].map(alike => {
      const about = alike.map(mark => mark.label).join(", ");
      return {...alike[0], about, label: alike.length > 1 && about.length > LONGEST_LABEL ? `${alike[0].label} and ${alike.length - 1} more` : about};
    });
    for (const mark of this.marks) this.branches[mark.branch]?.marks.push(mark);
  }

  colour(bus) { return LEVEL_COLOURS[Math.min(this.levels.indexOf(bus.kv), LEVEL_COLOURS.length - 1)]; }

  choose(value) {
    this.choice.value = value;
    if (value === "marks") return this.layPart(this.marked);
    this.lay(this.layouts[value].places, [...this.buses.keys()]);
  }

  // These buses and those nearest to them, laid out afresh as layout.py does the whole.
  layPart(seeds) {
    const part = new Set(seeds);
    for (const bus of part)
      for (const other of this.buses[bus].neighbours) if (part.size < PART_BUSES * (seeds.includes(bus) ? 2 : 1)) part.add(other);
    const buses = [...part], hops = buses.map(bus => this.hopsFrom(bus, part));
    const apart = Math.max(...hops.map(each => Math.max(...each.values()))) + 1;  // of pieces that are not joined
    const places = [...this.layouts.at(-1).places];
    for (let round = 0; round < 300 && buses.length > 1; round++)
      buses.forEach((bus, k) => {
        let [sum, weights] = [[0, 0], 0];
        for (const other of buses.filter(each => each !== bus)) {
          const wanted = hops[k].get(other) ?? apart, best = plus(places[other], polar(wanted, angleOf(minus(places[bus], places[other]))));
          [sum, weights] = [plus(sum, scaled(best, wanted ** -2)), weights + wanted ** -2];
        }
        places[bus] = scaled(sum, 1 / weights);
      });
    const middle = scaled(buses.map(bus => places[bus]).reduce(plus), 1 / buses.length);
    const lean = angleOf(buses.map(bus => minus(places[bus], middle)).map(each => times(each, each)).reduce(plus)) / 2;
    this.lay(places.map(place => times(minus(place, middle), polar(1, -lean))), buses);
  }

  hopsFrom(start, within) {
    const hops = new Map([[start, 0]]);
    for (const [bus, count] of hops)
      for (const other of this.buses[bus].neighbours) if (within.has(other) && !hops.has(other)) hops.set(other, count + 1);
    return hops;
  }

  lay(places, buses) {
    this.places = places;
    this.part = new Set(buses);
    this.laid = this.branches.filter(({ends}) => ends.every(bus => this.part.has(bus)));
    const [low, high] = [Math.min, Math.max].map(pick => [0, 1].map(axis => pick(...buses.map(bus => places[bus][axis]))));
    const span = minus(high, low), tallestPx = buses.length > WHOLE_UP_TO ? 680 : buses.length > 12 ? 540 : 300;
    this.svg.style.height = clamp(span[1] / (span[0] || 1) * this.svg.clientWidth + 2 * MARGIN_PX, 200, tallestPx) + "px";
    const room = [this.svg.clientWidth - 4 * MARGIN_PX, this.svg.clientHeight - 2 * MARGIN_PX];
    const [across, down] = [0, 1].map(axis => Math.min(Math.max(room[axis], 50) / span[axis], LONGEST_PX));
    // A schematic has no true shape, so it may stretch a little to fill the page.
    this.zoom = [Math.min(across, 1.7 * down), Math.min(across, down)];
    this.middle = between(low, high, 0.5);
    this.drawKey();
    this.draw();
  }

  toScreen(place) {
    const [x, y] = minus(place, this.middle);
    return [this.centre[0] + x * this.zoom[0], this.centre[1] - y * this.zoom[1]];
  }

  move(byPx) { this.middle = minus(this.middle, [byPx[0] / this.zoom[0], -byPx[1] / this.zoom[1]]); }

  magnify(factor, aboutPx = this.centre) {
    this.move(minus(this.centre, aboutPx));
    this.zoom = scaled(this.zoom, factor);
    this.move(minus(aboutPx, this.centre));
    this.drawSoon();
  }

  drawSoon() {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  listen(box) {
    const pointer = event => minus([event.clientX, event.clientY], (({x, y}) => [x, y])(this.svg.getBoundingClientRect()));
    const choice = this.choice;
    const hasPart = this.buses.length > WHOLE_UP_TO && this.marked.length && this.marked.length <= PART_BUSES;
    if (hasPart) choice.add(new Option("Near the study", "marks"));
    this.layouts.forEach((layout, number) => choice.add(new Option(layout.name, number)));
    choice.hidden = choice.length < 2;
    choice.onchange = () => this.choose(choice.value);
    for (const button of box.querySelectorAll("[data-zoom]")) button.onclick = () => this.magnify(+button.dataset.zoom);
    box.querySelector(".whole").onclick = () => this.choose(+choice.value || 0);
    box.querySelector("input").oninput = event => this.find(event.target.value.trim().toLowerCase());
    this.svg.onpointerdown = event => this.svg.setPointerCapture(event.pointerId);
    this.svg.onpointermove = event => {
      if (!event.buttons) return this.tell(this.nearest(pointer(event)) ?? this.found);
      this.move([event.movementX, event.movementY]);
      this.drawSoon();
    };
    this.svg.ondblclick = event => this.magnify(2, pointer(event));
    this.svg.addEventListener("wheel", event => {
      if (!event.ctrlKey && !event.metaKey) return;  // the wheel alone scrolls the page
      event.preventDefault();
      this.magnify(Math.exp(-clamp(event.deltaY, -40, 40) / 150), pointer(event));
    }, {passive: false});
    addEventListener("resize", () => this.drawSoon());
  }

  find(text) {
    const all = text ? [...this.buses, ...this.branches] : [];
    this.found = all.find(each => each.name.toLowerCase() === text) ?? all.find(each => each.name.toLowerCase().includes(text));
    this.tell(this.found);
    if (text && !this.found) this.said.textContent = "Nothing has that name.";
    if (this.buses.length <= WHOLE_UP_TO) return this.draw();
    if (this.found) this.layPart(this.found.ends ?? [this.buses.indexOf(this.found)]);
    else this.choose(this.choice.value);
  }

  nearest(point) {
    const offPath = ({path}) => Math.min(...path.slice(1).map((end, k) => {
      const along = minus(end, path[k]), share = dot(minus(point, path[k]), along) / (dot(along, along) || 1);
      return size(minus(point, between(path[k], end, clamp(share, 0, 1))));
    }));
    const closest = (things, distance, withinPx) =>
      things.reduce((best, each) => distance(each) < best[1] ? [each, distance(each)] : best, [undefined, withinPx])[0];
    return closest(this.shown, bus => size(minus(point, bus.at)), 12) ?? closest(this.laid, offPath, 7);
  }

  tell(thing) {
    if (!thing) return this.said.textContent = "";
    const ends = thing.ends?.map(bus => this.buses[bus].name);
    const what = ends ? `${thing.kind} ${thing.name}, from bus ${ends[0]} to bus ${ends[1]}` : `bus ${thing.name}, ${+thing.kv.toPrecision(4)} kV`;
    const marks = thing.marks?.map(mark => mark.about) ?? [];
    const state = thing.switched ?? (thing.closed === false ? "open" : "");
    this.said.textContent = [what[0].toUpperCase() + what.slice(1), state, thing.about, ...marks].filter(Boolean).join("; ");
  }

  draw() {
    this.centre = [this.svg.clientWidth / 2, this.svg.clientHeight / 2];
    this.svg.replaceChildren();
    this.taken = [];
    this.buses.forEach((bus, number) => { bus.at = this.toScreen(this.places[number]); });
    const shown = this.shown = this.buses.filter((bus, number) => this.part.has(number) && this.inView(bus.at));
    this.roomy = shown.length <= MOST_DETAILED && OneLine.spacingPx(shown) > ROOMY_PX;
    this.drawBranches();
    this.nearBranches = this.laid.filter(branch => branch.path.some(point => this.inView(point)));
    this.drawBuses(shown);
    const labels = this.drawMarks();
    for (const [at, {label, kind, branch}] of labels)
      this.label(at, label, {ink: SYMBOLS[kind].ink, must: true, towards: this.branches[branch]?.outward});
    if (this.found && this.isLaid(this.found)) this.label(this.found.at, this.found.name, {ink: "#7a2e00", must: true});
    for (const branch of this.laid)
      if (branch.switched && this.inView(branch.at)) this.label(branch.at, branch.switched, {ink: "#566074", towards: branch.outward});
    if (shown.length > MOST_DETAILED) return;
    for (const bus of shown.sort((a, b) => b.kv - a.kv || b.neighbours.length - a.neighbours.length))
      if (bus !== this.found) this.label(bus.at, bus.name, {towards: bus.free});
    for (const branch of this.laid) {
      const ends = branch.ends.map(bus => this.buses[bus]);
      const telling = branch.name !== ends.map(bus => bus.name).join("-") && branch !== this.found;
      if (telling && this.inView(branch.at) && size(minus(ends[0].at, ends[1].at)) > 110)
        this.label(between(...branch.straight, 0.7), branch.name, {ink: "#566074", towards: branch.outward});
    }
  }

  // The usual distance from a bus to the nearest other.
  static spacingPx(buses) {
    const nearest = buses.map(bus => Math.min(...buses.map(other => other === bus ? Infinity : size(minus(other.at, bus.at)))));
    return nearest.sort((a, b) => a - b)[nearest.length >> 1] ?? Infinity;
  }

  isLaid(thing) { return (thing.ends ?? [this.buses.indexOf(thing)]).every(bus => this.part.has(bus)); }

  inView(point) { return point.every((each, axis) => each > 0 && each < 2 * this.centre[axis]); }

  symbol(parent, kind, at, rad = 0) {
    const {d, fill, stroke} = SYMBOLS[kind];
    const transform = `translate(${at}) rotate(${rad * 180 / Math.PI})`;
    return draw(parent, "path", {d, fill, stroke, transform, class: kind, "stroke-width": kind === "centre" ? 2 : 1.2});
  }

  reserve([x, y], halfPx) { this.taken.push([x - halfPx, y - halfPx, x + halfPx, y + halfPx]); }

  drawBranches() {
    const strokes = new Map();
    for (const branch of this.laid) {
      const [start, end] = branch.ends.map(bus => this.buses[bus].at);
      branch.rad = angleOf(minus(end, start));
      const aside = polar(branch.lane * clamp(size(minus(end, start)) / 8, 3, 34), branch.rad + Math.PI / 2);
      const bends = branch.lane ? [0.12, 0.88].map(share => plus(between(start, end, share), aside)) : [];
      branch.path = [start, ...bends, end];
      branch.straight = branch.lane ? bends : [start, end];
      branch.outward = branch.rad + (branch.lane > 0 ? 1 : -1) * Math.PI / 2;
      branch.at = between(...branch.straight, 0.5);
      const style = [this.colour(this.buses[branch.ends[1]]), branch.closed ? "" : "4 4"].join();
      strokes.set(style, (strokes.get(style) ?? "") + pathThrough(branch.path));
    }
    if (this.found && this.isLaid(this.found)) {
      const d = pathThrough(this.found.path ?? [this.found.at, this.found.at]);
      draw(this.svg, "path", {d, fill: "none", stroke: "#ffd98a", "stroke-width": this.found.path ? 12 : 34, "stroke-linecap": "round"});
    }
    for (const [style, d] of strokes) {
      const [stroke, dashes] = style.split(",");
      draw(this.svg, "path", {d, stroke, fill: "none", "stroke-dasharray": dashes, "stroke-width": this.roomy ? 1.3 : 0.9, opacity: 0.8});
    }
    for (const branch of this.laid.filter(each => this.roomy && this.inView(each.at))) {
      const lengthPx = size(minus(...branch.straight));
      if (branch.kind.endsWith("transformer") && lengthPx > 20) {
        this.symbol(this.svg, "transformer", branch.at, branch.rad);
        this.reserve(branch.at, 6);
      } else if (branch.p_mw && lengthPx > 30) {
        const transform = `translate(${between(...branch.straight, 0.6)}) rotate(${branch.rad * 180 / Math.PI + (branch.p_mw < 0 ? 180 : 0)})`;
        draw(this.svg, "path", {d: "M-3,-3.5L3,0L-3,3.5", fill: "none", stroke: "#566074", transform});
      }
    }
  }

  // The middle of the widest gap between these directions.
  static freest(rads) {
    const sorted = rads.map(rad => (rad + 4 * Math.PI) % (2 * Math.PI)).sort((a, b) => a - b);
    const gaps = sorted.map((rad, k) => (sorted[k + 1] ?? sorted[0] + 2 * Math.PI) - rad);
    const widest = gaps.indexOf(Math.max(...gaps));
    return sorted.length ? sorted[widest] + gaps[widest] / 2 : -Math.PI / 2;
  }

  drawBuses(shown) {
    const bars = new Map();
    for (const bus of shown) {
      const beside = bus.neighbours.filter(other => this.part.has(other));
      const rads = beside.map(other => angleOf(minus(this.buses[other].at, bus.at)));
      const flat = rads.reduce((sum, rad) => sum + Math.cos(2 * rad), 0) < 0;  // a bar lies across its branches
      const half = this.roomy ? (flat ? [8, 0] : [0, 8]) : [0.1, 0];
      bars.set(this.colour(bus), (bars.get(this.colour(bus)) ?? "") + pathThrough([minus(bus.at, half), plus(bus.at, half)]));
      const hanging = beside.length < bus.neighbours.length ? [...bus.plant, "more"] : bus.plant;
      for (const kind of this.roomy ? hanging : []) {
        const rad = OneLine.freest(rads), at = plus(bus.at, polar(kind === "load" ? 15 : 21, rad));
        rads.push(rad);
        draw(this.svg, "path", {d: pathThrough([bus.at, at]), stroke: "#667085"});
        this.symbol(this.svg, kind, at, kind === "load" || kind === "more" ? rad : 0);
        this.reserve(at, kind === "load" ? 3 : 7);
      }
      if (!this.roomy && shown.length <= MOST_DETAILED && bus.plant.some(kind => kind === "machine" || kind === "source"))
        draw(this.svg, "circle", {cx: bus.at[0], cy: bus.at[1], r: 4.5, fill: "white", stroke: this.colour(bus)});
      bus.free = OneLine.freest(rads);
      this.reserve(bus.at, this.roomy ? 6 : 3);
    }
    for (const [stroke, d] of bars)
      draw(this.svg, "path", {d, stroke, class: "buses", "stroke-width": shown.length > MOST_DETAILED ? 3 : 4, "stroke-linecap": "round"});
  }

  // Marks that would cover each other, or a bus, move along their branch as little as they must.
  drawMarks() {
    const placed = this.marks.filter(mark => this.part.has(mark.bus)).map(mark => [this.buses[mark.bus].at, mark]);
    const rank = mark => Object.keys(SYMBOLS).indexOf(mark.kind) * (mark.at > 0.5 ? -1 : 1);
    for (const {marks, straight} of this.laid.filter(branch => branch.marks.length)) {
      marks.sort((a, b) => a.at - b.at || rank(a) - rank(b));
      const gap = Math.min(15 / size(minus(...straight)), 1 / (marks.length + 1));
      const shares = marks.map(mark => mark.at);
      for (let k = 0; k < marks.length; k++) shares[k] = Math.max(shares[k], (shares[k - 1] ?? 0) + gap);
      for (let k = marks.length; k--;) shares[k] = Math.min(shares[k], (shares[k + 1] ?? 1) - gap);
      placed.push(...marks.map((mark, k) => [between(...straight, shares[k]), mark]));
    }
    const shown = placed.filter(([at]) => this.inView(at));
    for (const [at, mark] of shown) {
      draw(this.symbol(this.svg, mark.kind, at), "title", {}, mark.about);
      this.reserve(at, 8);
    }
    return shown.filter(([, mark]) => !SYMBOLS[mark.kind].quiet);
  }

  // It takes the nearest free place, clear of branches if there is one. One that must show goes further, on a leader.
  label(at, whole, {ink = "#1d2433", must = false, towards = -Math.PI / 2}) {
    const text = whole.length > LONGEST_LABEL ? whole.slice(0, LONGEST_LABEL - 1) + "…" : whole, weight = must ? 600 : 400;
    this.ruler.font = `${weight} 12px system-ui, sans-serif`;
    const half = [this.ruler.measureText(text).width / 2 + 1, 8];
    const options = (must ? [20, 34, 52, 76] : this.roomy ? [10, 14] : [5]).flatMap(awayPx => LABEL_TURNS.map(turn => {
      const way = polar(1, towards + turn * Math.PI / 6), tip = plus(at, scaled(way, awayPx));
      const middle = plus(tip, half.map((each, axis) => each * clamp(2 * way[axis], -1, 1)));
      return {way, tip, middle, box: [...minus(middle, half), ...plus(middle, half)]};
    }));
    const meets = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
    const free = options.filter(({box}) => this.inView(box.slice(0, 2)) && this.inView(box.slice(2))
      && !this.taken.some(other => meets(box, other)));
    const isClear = ({box}) => this.roomy && !this.crossed(box) && !(must && this.crowds(box));
    const best = free.find(isClear) ?? free.find(({box}) => !(must && this.crowds(box))) ?? free[0];
    if (!best) return;
    this.taken.push(best.box);
    if (must) draw(this.svg, "path", {d: pathThrough([plus(at, scaled(best.way, 8)), best.tip]), stroke: ink, "stroke-width": 0.8});
    draw(this.svg, "text", {x: best.middle[0], y: best.middle[1] + 4, fill: ink, "font-weight": weight}, text);
  }

  // Whether a mark's label here would leave a bus no room for its own.
  crowds([left, top, right, bottom]) {
    return this.roomy && this.shown.some(({at: [x, y]}) => x > left - 10 && x < right + 10 && y > top - 10 && y < bottom + 10);
  }

  // Whether a branch runs through this box.
  crossed([left, top, right, bottom]) {
    return this.nearBranches.some(({straight: [a, b]}) => {
      if (Math.max(a[0], b[0]) < left || Math.min(a[0], b[0]) > right) return false;
      if (Math.max(a[1], b[1]) < top || Math.min(a[1], b[1]) > bottom) return false;
      const across = times(minus(b, a), [0, 1]);
      const sides = [[left, top], [left, bottom], [right, top], [right, bottom]].map(corner => dot(minus(corner, a), across) > 0);
      return sides.includes(true) && sides.includes(false);
    });
  }

  drawKey() {
    const key = this.key;
    key.replaceChildren();
    const entry = words => {
      const item = key.appendChild(document.createElement("span"));
      const icon = draw(item, "svg", {viewBox: "-12 -14 24 28", width: 24, height: 28});
      item.append(words);
      return icon;
    };
    const present = new Set([...this.marks.map(mark => mark.kind), ...this.buses.flatMap(bus => bus.plant)]);
    if (this.branches.some(branch => branch.kind.endsWith("transformer"))) present.add("transformer");
    if (this.part.size < this.buses.length) present.add("more");
    for (const [kind, {words}] of Object.entries(SYMBOLS)) if (present.has(kind)) this.symbol(entry(words), kind, [0, 0]);
    if (this.branches.some(branch => !branch.closed))
      draw(entry("Open"), "path", {d: "M-10,0H10", stroke: "#1d2433", "stroke-dasharray": "4 4"});
    this.levels.slice(0, LEVEL_COLOURS.length).forEach((kv, k) => {
      const lower = k === LEVEL_COLOURS.length - 1 && this.levels.length > k + 1 ? " and below" : "";
      draw(entry(`${+kv.toPrecision(4)} kV${lower}`), "path", {d: "M-9,0H9", stroke: LEVEL_COLOURS[k], "stroke-width": 4});
    });
  }
}

const diagrams = [...document.querySelectorAll(".diagram")].map(box => new OneLine(box));
