// Points on the plan, as [x, y] in metres.

export const plus = (a, b) => [a[0] + b[0], a[1] + b[1]];
export const minus = (a, b) => [a[0] - b[0], a[1] - b[1]];
export const times = (a, factor) => [a[0] * factor, a[1] * factor];
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1];
export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
export const direction = (a, b) => times(minus(b, a), 1 / distance(a, b));
export const pointAt = ([start, end], along_m) => plus(start, times(direction(start, end), along_m));
export const along = ([start, end], point) => dot(minus(point, start), direction(start, end));
export const clamp = (value, low, high) => Math.max(low, Math.min(value, high));
export const rounded = (value, step = 1e-6) => Number((Math.round(value / step) * step).toFixed(6));
export const nearestOn = (line, point) => pointAt(line, clamp(along(line, point), 0, distance(...line)));
export const rectangle = ([x1, y1, x2, y2]) => [
  [x1, y1],
  [x2, y1],
  [x2, y2],
  [x1, y2],
  [x1, y1],
];

/** Where two lines cross if they go on for ever, or null if they are nearly parallel. */
export function crossing([a, b], [c, d]) {
  const [one, other] = [direction(a, b), direction(c, d)];
  const cross = (u, v) => u[0] * v[1] - u[1] * v[0];
  return Math.abs(cross(one, other)) < 0.05 ? null : plus(a, times(one, cross(minus(c, a), other) / cross(one, other)));
}

export function bounds(points) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    [box[0], box[1]] = [Math.min(box[0], x), Math.min(box[1], y)];
    [box[2], box[3]] = [Math.max(box[2], x), Math.max(box[3], y)];
  }
  return box;
}

export function isInside(rings, [x, y]) {
  let inside = false;
  for (const ring of rings) {
    ring.slice(1).forEach(([x2, y2], index) => {
      const [x1, y1] = ring[index];
      if (y1 > y !== y2 > y && x < x1 + ((y - y1) / (y2 - y1)) * (x2 - x1)) inside = !inside;
    });
  }
  return inside;
}

/** The item of least cost, if any costs less than the limit. */
export function least(items, cost, limit) {
  let best = null;
  for (const item of items) {
    const own = cost(item);
    if (own < limit) [best, limit] = [item, own];
  }
  return best;
}

/** The first of 1, 2, 5, 10, 20 and so on that is at least the value. */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].map((step) => step * decade).find((step) => step >= value);
}
