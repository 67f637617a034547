// What the page's own drawings share. A point, a phasor and an impedance are all [x, y].
const plus = (a, b) => [a[0] + b[0], a[1] + b[1]];
const minus = (a, b) => [a[0] - b[0], a[1] - b[1]];
const scaled = (a, factor) => [a[0] * factor, a[1] * factor];
const times = (a, b) => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1];
const over = (a, b) => scaled(times(a, [b[0], -b[1]]), 1 / dot(b, b));
const size = a => Math.hypot(a[0], a[1]);
const angleOf = a => Math.atan2(a[1], a[0]);
const polar = (length, rad) => [length * Math.cos(rad), length * Math.sin(rad)];
const between = (a, b, share) => plus(a, scaled(minus(b, a), share));
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// Users' names only ever become text nodes.
function draw(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const pathThrough = points => "M" + points.map(point => point.map(each => each.toFixed(1))).join("L");
