// A survey's readings on the plan, coloured by their errors once it is calibrated.

import { state } from "../core/store.js";
import { readings } from "../core/survey.js";
import { disc, label } from "./brush.js";
import { COOL_WARM, INK, ramp } from "./colours.js";

export const ERROR_RANGE_DB = 10;
const MANY_DOTS = 300;

const shade = ramp(COOL_WARM);

export function drawReadings(isHere) {
  const isShown = (point) => isHere({ geometry: { type: "Point", coordinates: point } });
  const clicked = state.survey ? [] : readings().map(({ position }) => position);
  const dots = (state.fit ?? state.survey)?.dots ?? clicked;
  const radius_px = dots.length > MANY_DOTS ? 3 : 5.5;
  for (const dot of dots.filter(isShown)) {
    const colour = state.fit ? `rgb(${shade(0.5 + dot[3] / ERROR_RANGE_DB / 2)})` : "white";
    disc(dot, radius_px, colour, INK, radius_px / 5);
  }
  clicked.forEach((point, index) => isShown(point) && label(String(index + 1), point, 0, -14));
  for (const spot of (state.fit?.next ?? []).filter(isShown)) label("+", spot);
}
