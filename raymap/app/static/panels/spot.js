// The spot that was clicked: its values, its delay profile, and where one path lost its power.

import { counted, h, shown } from "../core/dom.js";
import { roundUp } from "../core/geometry.js";
import { state, update } from "../core/store.js";
import { button, choice, inWords } from "./fields.js";

const CHART = { width: 290, height: 112, left: 32, bottom: 18, top: 6, range_db: 40 };
const MOST_LISTED = 20;
const STRAIGHT = -1;
const NOUNS = { R: "reflection", T: "wall", D: "edge", S: "scatterer" };

const row = (name, value, props) => h("tr", props, h("td", null, name), h("td", null, value));
const decibels = (value) => (value === null ? "blocked" : `${shown(value)} dB`);

function described({ interactions }) {
  if (interactions === "LOS") return "line of sight";
  const counts = Object.entries(NOUNS).map(([letter, noun]) => [interactions.split(letter).length - 1, noun]);
  return counts
    .filter(([count]) => count)
    .map((pair) => counted(...pair))
    .join(", ");
}

function delayProfile(paths) {
  const { width, height, left, bottom, top, range_db } = CHART;
  const high_db = 10 * Math.ceil(paths[0].gain_db / 10);
  const isShown = (path) => path.gain_db > high_db - range_db;
  const last_ns = Math.max(...paths.filter(isShown).map((path) => path.delay_ns), 1);
  const step_ns = roundUp(last_ns / 5);
  const steps = Math.ceil(last_ns / step_ns);
  const x = (delay_ns) => left + (delay_ns / (steps * step_ns)) * (width - left - 20);
  const y = (gain_db) => top + ((high_db - gain_db) / range_db) * (height - top - bottom);
  const levels = [0, 1, 2].map((index) => high_db - (index * range_db) / 2);
  const stem = (path, index) =>
    isShown(path) &&
    h("line", {
      class: index === state.path ? "path chosen" : "path",
      x1: x(path.delay_ns),
      x2: x(path.delay_ns),
      y1: height - bottom,
      y2: y(path.gain_db),
      onclick: () => update({ path: index }),
    });
  return h(
    "svg",
    { class: "profile", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Delay profile" },
    levels.map((level) => [
      h("line", { x1: left, x2: width - 20, y1: y(level), y2: y(level) }),
      h("text", { x: left - 4, y: y(level) + 3, "text-anchor": "end" }, shown(level, 0)),
    ]),
    Array.from({ length: steps + 1 }, (_, index) => {
      const words = `${Number((index * step_ns).toFixed(1))}${index === steps ? " ns" : ""}`;
      return h("text", { x: x(index * step_ns), y: height - 4, "text-anchor": "middle" }, words);
    }),
    paths.map(stem).reverse(),
  );
}

function costs({ paths, walls, straight }) {
  const wallRow = (wall) =>
    row(`${inWords(wall.material)}, at ${shown(wall.incidence_deg, 0)}°`, decibels(wall.loss_db));
  const path = paths[state.path];
  if (!path) return straight.length ? straight.map(wallRow) : row("Nothing is in the way", "");
  return [
    row(`${shown(path.length_m)} m of free space`, decibels(path.free_space_db)),
    walls.filter((wall) => wall.path === state.path).map(wallRow),
    Math.abs(path.other_db) >= 0.05 &&
      row(
        /[RDS]/.test(path.interactions.replace("LOS", "")) ? "Turns, and all else" : "All else",
        decibels(path.other_db),
      ),
    Math.abs(path.antennas_db) >= 0.05 && row("Antenna", decibels(path.antennas_db)),
    row("This path", decibels(-path.gain_db), { class: "total" }),
  ];
}

function details(spot) {
  const { link, paths } = spot;
  const listed = paths
    .map((path, index) => [index, `Path ${index + 1}: ${described(path)}`])
    .filter(([index]) => index < MOST_LISTED || index === state.path);
  const picked = choice(
    paths.length ? state.path : STRAIGHT,
    [...listed, [STRAIGHT, "The straight line"]],
    (value) => update({ path: Number(value) }),
    {
      class: "wide",
      "aria-label": "Path",
    },
  );
  const isReached = link.path_loss_db !== null;
  const [share, remainder_db] = spot.remainder;
  const power = isReached ? `${shown(link.rx_power_dbm)} dBm` : "No path";
  return [
    h(
      "p",
      { class: "figure" },
      h("strong", { id: "spot-power" }, power),
      ` from ${link.tx}, ${link.los ? "LOS" : "NLOS"}`,
    ),
    isReached &&
      h(
        "table",
        null,
        row("Path loss", decibels(link.path_loss_db)),
        row("SINR", decibels(link.sinr_db)),
        row("Delay spread", `${shown(link.delay_spread_ns)} ns`),
        share > 0 &&
          row("Remainder", `${shown(100 * share, 0)}% of the power, gain ${decibels(remainder_db)}`, {
            id: "spot-remainder",
            title: "All further reflections, and what is scattered. It is in none of the paths below.",
          }),
      ),
    paths.length > 0 && [
      h("h3", null, `Delay profile: the gain in dB of ${counted(link.n_paths, "path")}`),
      delayProfile(paths),
    ],
    h("h3", null, "What each wall cost"),
    picked,
    h("table", { id: "costs" }, costs(spot)),
  ];
}

export function spotPanel() {
  const { spotAt, spot, jobs } = state;
  if (!spotAt || !(spot || jobs.spot)) return null;
  const close = button("✕", () => update({ spotAt: null }), { class: "plain", "aria-label": "Close the spot" });
  return h(
    "section",
    null,
    h("h2", null, h("span", { id: "spot-place" }, `Spot at ${spotAt.join(", ")}`), close),
    !spot
      ? h("p", { class: "faint" }, "Finding the paths…")
      : spot.error
        ? h("p", { class: "warning" }, spot.error)
        : details(spot),
  );
}
