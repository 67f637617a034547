// The time cursor, the switch between primary and secondary values, and what they drive.
const PHASES = [["A", "#0072b2"], ["B", "#c98a00"], ["C", "#009e73"]];
const SEQUENCES = [["1", "#1d2433", "Positive"], ["2", "#d55e00", "Negative"], ["0", "#7b61c9", "Zero"]];
const ZONE_COLOURS = ["#d55e00", "#e69f00", "#009e73", "#cc79a7"];
const DIAL_PX = 80;
const CURRENT_SHARE = 0.75;  // of the dial, so that currents end short of voltages
const FAINT = 0.004;  // of a dial's largest phasor: less has no arrow and no angle

const unpacked = (text, Kind) => new Kind(Uint8Array.from(atob(text), letter => letter.charCodeAt(0)).buffer);
const pairAt = (values, n) => [values[2 * n], values[2 * n + 1]];
const figures = value => (Math.abs(value) >= 1000 ? value.toFixed(0) : Math.abs(value) < 0.1 ? value.toFixed(4) : value.toPrecision(4)).replace("-", "−");

function fillTable(table, rows) {
  table.replaceChildren();
  rows.forEach((cells, k) => {
    const row = table.insertRow();
    for (const text of cells) row.appendChild(document.createElement(k ? "td" : "th")).textContent = text;
  });
}

class RelayView {
  constructor(box) {
    const data = JSON.parse(box.querySelector(".samples").textContent);
    this.box = box;
    this.plot = box.querySelector(".chart");
    this.zones = data.zones;
    this.ratios = data.ratios;
    this.cycleS = data.cycle_s;
    this.turn = (data.rotation === "acb" ? -2 : 2) * Math.PI / 3;  // by which each phase lags the one before
    this.timesS = unpacked(data.t_s, Float64Array);
    this.phasors = data.phasors.map(each => unpacked(each, Float32Array));
    this.states = Object.entries(data.states).map(([words, flags]) => [words, unpacked(flags, Uint8Array)]);
    this.pickedUp = data.loops && unpacked(data.loops, Int32Array);
    this.earthShapes = data.earth_shape && unpacked(data.earth_shape, Uint8Array);
    this.ohms = data.ohms?.map(([, values]) => unpacked(values, Float32Array));
    this.names = data.ohms?.map(([name]) => name) ?? LOOPS;
    this.choice = box.querySelector("select");
    this.choice.append(new Option("the loop that picks up, or the nearest", ""), ...this.names.map((name, k) => new Option(name, k)));
    this.choice.onchange = () => cursor.show();
  }

  // The last sample that the page has, up to that time.
  sampleAt(timeS) {
    let [low, high] = [0, this.timesS.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.timesS[middle] <= timeS + 1e-9) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  // In kV and kA. Each loop has its impedance and, where the result keeps what it takes, its zones' outlines.
  reading(n) {
    const all = this.phasors.map(values => pairAt(values, n));
    const seen = {volts: all.slice(0, 3), amps: all.slice(3, 6), polarising: all[6], turn: this.turn, earthShape: this.earthShapes?.[n]};
    if (this.zones) return {...seen, loops: loopsOf(this.zones, seen)};
    return {...seen, loops: this.ohms.map(values => Number.isFinite(values[2 * n]) ? {ohm: pairAt(values, n)} : null)};
  }

  picksUp(n, zone, loop) { return Boolean(this.pickedUp?.[n] >> (6 * zone + loop) & 1); }

  followed(n, loops) {
    if (this.choice.value) return +this.choice.value;
    const zoneOf = loop => [0, 1, 2, 3, 4].find(zone => zone === 4 || this.picksUp(n, zone, loop));
    const distance = loop => loops[loop] ? size(loops[loop].ohm) * (loop < 3 ? 1.02 : 1) : 1e30;  // a tie goes to phase loops
    return [...loops.keys()].sort((a, b) => zoneOf(a) - zoneOf(b) || distance(a) - distance(b))[0];
  }

  show(timeS, isSecondary) {
    const n = this.sampleAt(timeS), reading = this.reading(n), ratios = isSecondary && this.ratios;
    const units = ratios
      ? {volts: [1e3 / ratios.vt, "V"], amps: [1e3 / ratios.ct, "A"], ohm: ratios.ct / ratios.vt}
      : {volts: [1, "kV"], amps: [1, "kA"], ohm: 1};
    for (const loop of reading.loops) if (loop) loop.outlines = this.zones ? outlinesOf(this.zones, loop) : [];
    const followed = this.followed(n, reading.loops);
    const reference = this.showPhasors(reading, units);
    this.showLoops(n, reading.loops, followed, units.ohm);
    const states = this.states.filter(([, flags]) => flags[n]).map(([words]) => `; ${words}`).join("");
    const side = ratios ? "secondary" : "primary";
    this.box.querySelector(".instant").textContent = `At ${this.timesS[n].toFixed(4)} s: RMS, ${side}, against ${reference}${states}.`;
    return this.showPlane(n, reading.loops[followed], followed, units.ohm);
  }

  sequencesOf(phases) {
    return [1, 2, 0].map(order => scaled(phases.map((each, k) => times(each, polar(1, order * k * this.turn))).reduce(plus), 1 / 3));
  }

  // Returns the name of the phasor that angles count from.
  showPhasors({volts, amps, polarising}, units) {
    const fullV = Math.max(...[...volts, polarising ?? [0, 0]].map(size), 1e-9), fullA = Math.max(...amps.map(size), 1e-9);
    const candidates = [["VA", volts[0]], ["the polarising voltage", polarising ?? [0, 0]], ["VB", volts[1]], ["VC", volts[2]]];
    const [name, reference] = candidates.find(([, each]) => size(each) > 0.05 * fullV) ?? ["IA", amps[0]];
    const turned = phasor => times(phasor, polar(1, -angleOf(reference)));
    const value = (phasor, full, [factor, unit]) => {
      const angle = size(phasor) > FAINT * full ? ` ∠ ${(+(angleOf(turned(phasor)) * 180 / Math.PI).toFixed(1) + 0).toFixed(1)}°` : "";
      return `${figures(factor * size(phasor))} ${unit}${angle}`.replace("-", "−");
    };
    const rows = [["", "Voltage", "Current"]];
    const sets = [["Phases", PHASES, volts, amps], ["Sequences", SEQUENCES, this.sequencesOf(volts), this.sequencesOf(amps)]];
    sets.forEach(([title, members, ownVolts, ownAmps], number) => {
      const dial = this.box.querySelectorAll(".dials svg")[number];
      dial.replaceChildren();
      draw(dial, "text", {x: -103, y: -100, fill: "#566074"}, title);
      const [fullScale, unit] = number ? [fullA / CURRENT_SHARE, units.amps] : [fullV, units.volts];
      draw(dial, "text", {x: -103, y: 104, fill: "#566074"}, `${number ? "Dashed" : "Solid"}: rim at ${figures(fullScale * unit[0])} ${unit[1]}`);
      draw(dial, "path", {d: `${RING(DIAL_PX)}H${DIAL_PX}M0,${-DIAL_PX}V${DIAL_PX}`, fill: "none", stroke: "#dde1e7"});
      const arrows = members.flatMap(([letter, colour, words], k) => {
        rows.push([words ?? letter, value(ownVolts[k], fullV, units.volts), value(ownAmps[k], fullA, units.amps)]);
        return [[`V${letter}`, scaled(ownVolts[k], 1 / fullV), colour, ""], [`I${letter}`, scaled(ownAmps[k], CURRENT_SHARE / fullA), colour, "5 3"]];
      });
      if (polarising && number) arrows.push(["Vpol", scaled(polarising, 1 / fullV), "#8a93a3", "1 2"]);
      drawArrows(dial, arrows.filter(([, phasor]) => size(phasor) > 5 * FAINT).map(([label, phasor, ...style]) => [label, turned(phasor), ...style]));
    });
    fillTable(this.box.querySelector(".phasors"), rows);
    return name;
  }

  showLoops(n, loops, followed, perOhm) {
    const rows = loops.map((loop, k) => {
      if (!loop) return [this.names[k], "no current", "", ""];
      const zones = [...loop.outlines.keys()];
      const picked = zones.filter(zone => this.picksUp(n, zone, k)).map(zone => zone + 1);
      const inside = zones.filter(zone => encloses(loop.outlines[zone], loop.ohm)).map(zone => zone + 1);
      const state = picked.length ? `picks up in ${picked.join(", ")}` : inside.length ? `in ${inside.join(", ")}, restrained` : "outside";
      return [this.names[k], ...loop.ohm.map(part => `${figures(perOhm * part)} Ω`), this.zones ? state : ""];
    });
    const table = this.box.querySelector(".loops");
    fillTable(table, [["Loop", "R", "X", this.zones ? "Zones" : ""], ...rows]);
    table.rows[followed + 1].className = "marked";
  }

  // The plane's last traces are the cursor's.
  showPlane(n, loop, followed, perOhm) {
    const trace = (points, more) => ({
      x: points.map(point => point && perOhm * point[0]), y: points.map(point => point && perOhm * point[1]),
      type: "scatter", mode: "lines", showlegend: false, hoverinfo: "skip", meta: "cursor", ...more,
    });
    const traces = (loop?.outlines ?? []).map((outline, zone) => trace([...outline, ...outline.slice(0, 1)], {
      name: `Zone ${zone + 1} now`, line: {color: ZONE_COLOURS[zone], width: 2, simplify: false}, fill: "toself", fillcolor: ZONE_COLOURS[zone] + "14",
    }));
    const trail = [];
    for (let k = this.sampleAt(this.timesS[n] - this.cycleS); k <= n; k++) trail.push(this.reading(k).loops[followed]?.ohm ?? null);
    traces.push(trace(trail, {line: {color: "#1d2433", width: 2.5}}));
    traces.push(trace(loop ? [loop.ohm] : [], {
      name: "Now", mode: "markers+text", text: [this.names[followed]], textposition: "top right",
      marker: {size: 11, color: "#1d2433", line: {color: "white", width: 2}},
    }));
    return Plotly.react(this.plot, [...this.plot.data.filter(each => each.meta !== "cursor"), ...traces], this.plot.layout);
  }
}

// A label that would cover another slides round the dial.
function drawArrows(dial, arrows) {
  const taken = [];
  for (const [label, [x, y], colour, dashes] of arrows) {
    const tip = scaled([x, -y], DIAL_PX), rad = angleOf(tip);
    draw(dial, "path", {d: pathThrough([[0, 0], tip]), stroke: colour, "stroke-width": 2, "stroke-dasharray": dashes});
    draw(dial, "path", {d: pathThrough([plus(tip, polar(-8, rad - 0.4)), tip, plus(tip, polar(-8, rad + 0.4))]), fill: colour});
    const places = [0, 1, -1, 2, -2].map(step => plus(tip, times(polar(1, rad), [12 - 3 * Math.abs(step), 15 * step])));
    const at = places.find(place => taken.every(other => Math.abs(place[0] - other[0]) > 23 || Math.abs(place[1] - other[1]) > 12)) ?? places[0];
    taken.push(at);
    draw(dial, "text", {x: at[0], y: at[1] + 4, fill: colour, "text-anchor": "middle"}, label);
  }
}

// A chart as the page has it is in primary values. It keeps its view, and the traces that the reader has turned on.
function convert(plot, toSecondary) {
  const {data, layout, secondary} = JSON.parse(plot.nextElementSibling.textContent);
  for (const [key, [title, factor]] of Object.entries(secondary)) {
    const letter = key[0], axis = plot.layout[key], wanted = toSecondary ? factor : 1;
    data.forEach((trace, k) => {
      if ((trace[`${letter}axis`] ?? letter) === key.replace("axis", ""))
        plot.data[k][letter] = unpacked(trace[letter].bdata, Float32Array).map(value => value * wanted);
    });
    layout.annotations?.forEach((note, k) => { plot.layout.annotations[k][letter] = note[letter] * wanted; });
    axis.title = {text: toSecondary ? title : layout[key].title.text};
    axis.range = axis.range.map(value => toSecondary ? value * factor : value / factor);
  }
  if (!Object.keys(secondary).length) return;
  // Drawn anew, so that a double click goes back to a view in the same units.
  return Plotly.newPlot(plot, plot.data, plot.layout, CONFIG).then(() => { wire(plot); cursor.listenTo(plot); });
}

const cursor = {
  start() {
    const bar = document.getElementById("cursor");
    const {start_s: startS, step_s: stepS, stops} = JSON.parse(bar.querySelector("script").textContent);
    [this.slider, this.box, this.side, this.said] = ["slider", "instant", "side", "happening"].map(id => document.getElementById(id));
    this.stops = stops;
    this.views = [...document.querySelectorAll(".relay-view")].map(box => new RelayView(box));
    this.slider.oninput = () => this.moveTo(+this.slider.value);
    this.box.onchange = () => this.moveTo(+this.box.value);
    this.slider.onkeydown = event => {
      const samples = {ArrowLeft: -1, ArrowRight: 1}[event.key];
      if (!samples) return;
      event.preventDefault();
      this.moveTo(this.timeS + samples * stepS);
    };
    document.getElementById("earlier").onclick = () => this.moveTo(stops.findLast(([timeS]) => timeS < this.timeS - 1e-9)?.[0] ?? 0);
    document.getElementById("later").onclick = () => this.moveTo(stops.find(([timeS]) => timeS > this.timeS + 1e-9)?.[0] ?? Infinity);
    this.side.value = "primary";  // a browser may remember the last choice
    this.side.onchange = () => this.switchSide();
    for (const plot of document.querySelectorAll(".chart")) this.listenTo(plot);
    for (const plot of timed) plot.addEventListener("click", event => this.clickOn(plot, event));
    // Only the relays in sight are drawn as it moves.
    const watcher = new IntersectionObserver(() => this.show());
    for (const view of this.views) watcher.observe(view.box);
    this.moveTo(startS, true);
  },

  listenTo(plot) {
    if (timed.includes(plot)) plot.on("plotly_afterplot", () => this.drawLine(plot));
    else plot.on("plotly_click", ({points}) => Number.isFinite(points[0].customdata) && this.moveTo(points[0].customdata + 1e-6));
  },

  // The part of the screen that its panels take.
  area(plot) {
    const boxes = [...plot.querySelectorAll(".nsewdrag")].map(each => each.getBoundingClientRect());
    return {left: boxes[0].left, width: boxes[0].width, top: Math.min(...boxes.map(box => box.top)), bottom: Math.max(...boxes.map(box => box.bottom))};
  },

  clickOn(plot, event) {
    const {left, width} = this.area(plot), [fromS, toS] = plot.layout.xaxis.range;
    if (event.target.matches(".nsewdrag") && event.detail < 2) this.moveTo(fromS + (toS - fromS) * (event.clientX - left) / width);
  },

  drawLine(plot) {
    const {left, width, top, bottom} = this.area(plot), frame = plot.getBoundingClientRect(), [fromS, toS] = plot.layout.xaxis.range;
    const share = (this.timeS - fromS) / (toS - fromS);
    const line = plot.querySelector(".now") ?? plot.appendChild(Object.assign(document.createElement("div"), {className: "now"}));
    line.hidden = share < 0 || share > 1;
    Object.assign(line.style, {left: `${left - frame.left + share * width}px`, top: `${top - frame.top}px`, height: `${bottom - top}px`});
  },

  moveTo(timeS, all = false) {
    this.timeS = clamp(timeS || 0, 0, +this.slider.max);
    this.slider.value = this.timeS;
    this.box.value = this.timeS.toFixed(4);
    const last = this.stops.findLast(([stopS]) => stopS <= this.timeS + 1e-9);
    this.said.textContent = last ? `${last[0].toFixed(4)} s: ${last[1]}` : "";
    timed.forEach(plot => this.drawLine(plot));
    this.show(all);
  },

  show(all = false) {
    for (const view of this.views) {
      const {top, bottom} = view.box.getBoundingClientRect(), wanted = [this.timeS, this.side.value, view.choice.value].join();
      const matters = all || this.views.length <= 2 || (bottom > -200 && top < innerHeight + 200);
      if (!matters || view.shown === wanted) continue;
      view.shown = wanted;
      view.show(this.timeS, this.side.value === "secondary");
    }
  },

  switchSide() {
    const toSecondary = this.side.value === "secondary";
    for (const cell of document.querySelectorAll("[data-secondary]")) {
      cell.dataset.primary ??= cell.textContent;
      cell.textContent = toSecondary ? cell.dataset.secondary : cell.dataset.primary;
    }
    for (const plot of document.querySelectorAll(".chart")) convert(plot, toSecondary);
    this.show(true);
  },
};

plotted.then(() => cursor.start());
