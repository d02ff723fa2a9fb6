// Strokes, dots and labels on the canvas. They take map points, and sizes in pixels.

import { INK } from "./colours.js";
import { canvas, toScreen } from "./view.js";

export const context = canvas.getContext("2d");

export function trace(lines) {
  context.beginPath();
  for (const line of lines) line.forEach((point, index) => context[index ? "lineTo" : "moveTo"](...toScreen(point)));
}

export function stroke(lines, colour, width_px, { dash = [], cap = "butt", alpha = 1 } = {}) {
  context.save();
  trace(lines);
  Object.assign(context, {
    strokeStyle: colour,
    lineWidth: width_px,
    lineCap: cap,
    lineJoin: "round",
    globalAlpha: alpha,
  });
  context.setLineDash(dash);
  context.stroke();
  context.restore();
}

export function fill(rings, colour) {
  trace(rings);
  context.fillStyle = colour;
  context.fill("evenodd");
}

export function disc(point, radius_px, colour, rim = "white", rim_px = 2) {
  context.beginPath();
  context.arc(...toScreen(point), radius_px, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle: colour, strokeStyle: rim, lineWidth: rim_px });
  context.fill();
  context.stroke();
}

export function label(text, point, right_px = 0, down_px = 0, align = "center") {
  const [left, top] = toScreen(point);
  context.save();
  Object.assign(context, { font: "600 12px system-ui, sans-serif", textAlign: align, textBaseline: "middle" });
  Object.assign(context, { strokeStyle: "white", fillStyle: INK, lineWidth: 3.5, lineJoin: "round" });
  context.strokeText(text, left + right_px, top + down_px);
  context.fillText(text, left + right_px, top + down_px);
  context.restore();
}

export function stretch(image, [west, south, east, north], alpha, isSmooth = true) {
  const [[left, top], [right, bottom]] = [toScreen([west, north]), toScreen([east, south])];
  context.save();
  Object.assign(context, { globalAlpha: alpha, imageSmoothingEnabled: isSmooth, imageSmoothingQuality: "medium" });
  context.drawImage(image, left, top, right - left, bottom - top);
  context.restore();
}
