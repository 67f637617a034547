// A distance relay's zones as they stood at one sample. Each test in protection/characteristics.py is a circle or a
// half-plane in a loop's impedance, so a zone is what is left of a shape once each of them has cut it.
const LOOPS = ["AG", "BG", "CG", "AB", "BC", "CA"];
const TILTED = 1, POLE_OPEN = 2;  // as in protection/view.py
const J = [0, 1];

// The part of a convex outline on the side of `point` that `inward` points to.
function cut(outline, point, inward) {
  const depth = corner => dot(minus(corner, point), inward);
  return outline.flatMap((corner, k) => {
    const next = outline[(k + 1) % outline.length], here = depth(corner), there = depth(next);
    const crossing = (here > 0) === (there > 0) ? [] : [between(corner, next, here / (here - there))];
    return here > 0 ? [corner, ...crossing] : crossing;
  });
}

function encloses(outline, point) {
  const sides = outline.map((corner, k) => dot(minus(point, corner), times(J, minus(outline[(k + 1) % outline.length], corner))));
  return outline.length > 2 && (sides.every(side => side >= 0) || sides.every(side => side <= 0));
}

// What each of the six loops sees, in ohms. It is null without current.
function loopsOf(zones, {volts, amps, polarising, turn, earthShape}) {
  const residual = amps.reduce(plus);
  const k0 = over(minus(zones.line_zero_ohm, zones.line_ohm), scaled(zones.line_ohm, 3));
  const ofLoop = (phases, loop) => loop < 3 ? phases[loop] : minus(phases[loop - 3], phases[(loop - 2) % 3]);
  const polarisers = [0, 1, 2].map(phase => times(polarising, polar(1, -turn * phase)));
  return LOOPS.map((_, loop) => {
    const isEarth = loop < 3;
    const current = isEarth ? plus(amps[loop], times(k0, residual)) : ofLoop(amps, loop);
    if (!(1e3 * size(current) > zones.min_current_a)) return null;
    const ohm = over(ofLoop(volts, loop), current);
    return {
      ohm,
      isEarth,
      behind: minus(ohm, over(ofLoop(polarisers, loop), current)),  // how far the polarising voltage expands it
      tilt: isEarth && earthShape === TILTED ? over(residual, current) : [1, 0],
      isMho: !zones.resistive_reach_ohm || (isEarth && earthShape === POLE_OPEN),
    };
  });
}

function outlineOf(zones, loop, reach, offsetOhm) {
  const axis = scaled(zones.line_ohm, 1 / size(zones.line_ohm));
  const behind = offsetOhm ? scaled(axis, -offsetOhm) : loop.behind;
  let outline;
  if (loop.isMho) {
    const centre = between(reach, behind, 0.5), radius = minus(reach, centre);
    outline = Array.from({length: 180}, (_, k) => plus(centre, times(radius, polar(1, k * Math.PI / 90))));
  } else {
    const sideOhm = loop.isEarth ? zones.earth_resistive_reach_ohm : zones.resistive_reach_ohm;
    const bottom = scaled(axis, -(offsetOhm || size(reach))), far = scaled(axis, 1e3 * (size(reach) + sideOhm));
    outline = [[bottom, -1], [bottom, 1], [far, 1], [far, -1]].map(([point, side]) => plus(point, [side * sideOhm, 0]));
    outline = cut(outline, reach, times(loop.tilt, [0, -1]));
  }
  const isDirectional = !offsetOhm && (zones.is_secure || !loop.isMho);  // a plain mho has only its circle
  return isDirectional ? cut(outline, behind, axis) : outline;
}

// Of zones 1 to 3, and of the reverse zone, which is a forward one that is fed the opposite current.
function outlinesOf(zones, loop) {
  const reaches = loop.isEarth ? zones.earth_zones_ohm : zones.zones_ohm;
  const outlines = reaches.map((reach, zone) => outlineOf(zones, loop, reach, zones.offsets_ohm[zone]));
  if (!zones.reverse_ohm) return outlines;
  const reverse = outlineOf(zones, {...loop, behind: scaled(loop.behind, -1)}, zones.reverse_ohm, 0);
  return [...outlines, reverse.map(corner => scaled(corner, -1))];
}
