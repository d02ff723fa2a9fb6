// A camera that circles a target. z is up, and heights may be stretched about the target.

const FOCAL = 1 / Math.tan((35 * Math.PI) / 360);

const minus = (a, b) => a.map((each, axis) => each - b[axis]);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

class Camera {
  constructor([low, high]) {
    this.middle = low.map((each, axis) => (each + high[axis]) / 2);
    this.radius = Math.max(Math.hypot(...minus(high, low)) / 2, 2);
    this.stretch = 1;
    this.aspect = 1;
    this.reset();
  }

  reset() {
    this.target = [...this.middle];
    this.azimuth = -0.35;
    this.elevation = 0.72;
    this.zoom = 1;
  }

  // Far enough for the whole site to fit, also in an upright window.
  get distance() {
    return (this.radius * FOCAL * Math.max(0.92, 1.15 / this.aspect)) / this.zoom;
  }

  // To the right, upwards, and towards the eye.
  get axes() {
    const [cosA, sinA] = [Math.cos(this.azimuth), Math.sin(this.azimuth)];
    const [cosE, sinE] = [Math.cos(this.elevation), Math.sin(this.elevation)];
    return [
      [cosA, sinA, 0],
      [-sinA * sinE, cosA * sinE, cosE],
      [sinA * cosE, -cosA * cosE, sinE],
    ];
  }

  turn(right, down) {
    this.azimuth -= 3 * right;
    this.elevation = clamp(this.elevation + 3 * down, 0, Math.PI / 2);
  }

  // Over the ground, by shares of the window's height.
  pan(right, down) {
    const [cosA, sinA] = [Math.cos(this.azimuth), Math.sin(this.azimuth)];
    const across = (-2 * right * this.distance) / FOCAL;
    const ahead = (2 * down * this.distance) / FOCAL / Math.max(Math.sin(this.elevation), 0.3);
    this.target[0] += across * cosA - ahead * sinA;
    this.target[1] += across * sinA + ahead * cosA;
  }

  magnify(factor) {
    this.zoom = clamp(this.zoom * factor, 0.03, this.radius);
  }

  // The four rows that take a point of the map to clip space.
  rows() {
    const near = this.distance / 20;
    const far = 40 * (this.distance + this.radius);
    const [right, up, back] = this.axes.map(([x, y, z]) => {
      const row = [x, y, z * this.stretch];
      return [...row, -dot(row, this.target)];
    });
    back[3] -= this.distance;
    const depth = back.map((each) => (each * (far + near)) / (near - far));
    depth[3] += (2 * far * near) / (near - far);
    return [
      right.map((each) => (each * FOCAL) / this.aspect),
      up.map((each) => each * FOCAL),
      depth,
      back.map((each) => -each),
    ];
  }
}
