// The page: its tools, the marks over the picture, and the mouse, fingers and keys.

const byId = (id) => document.getElementById(id);
const model = JSON.parse(byId("model").textContent);
const camera = new Camera(model.box);
const marks = byId("marks");
const [bottom, ceiling] = [model.box[0][2], model.box[1][2] + 0.1];
const HINT = "Drag to turn, with Shift to move. Click, then scroll, to zoom.";
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

let painter;
let isWaiting = false;

function redraw() {
  if (isWaiting || !painter) return;
  isWaiting = true;
  requestAnimationFrame(() => {
    isWaiting = false;
    if (marks.clientWidth && marks.clientHeight) draw();
  });
}

function draw() {
  for (const canvas of [marks, byId("solid")]) {
    const [width, height] = [marks.clientWidth, marks.clientHeight].map((each) => Math.round(each * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  }
  camera.aspect = marks.clientWidth / marks.clientHeight;
  camera.stretch = byId("stretch").valueAsNumber;
  const cut = byId("cut").valueAsNumber;
  const isWhole = cut > ceiling - 0.05;
  const rays = byId("rays").checked ? model.rays : [];
  byId("cut-shown").value = isWhole ? "none" : `${(cut + model.datum).toFixed(1)} m`;
  byId("stretch-shown").value = `\u00d7 ${camera.stretch}`;
  painter.paint(camera, isWhole ? NEVER : cut, rays);
  drawMarks(rays);
  document.body.dataset.frames = Number(document.body.dataset.frames ?? 0) + 1;
}

// What must show through walls: the devices, the hidden stretches of rays, and north.
function drawMarks(rays) {
  const pen = marks.getContext("2d");
  const [width, height] = [marks.clientWidth, marks.clientHeight];
  const rows = camera.rows();
  const onScreen = (point) => {
    const [x, y, , depth] = rows.map((row) => dot(row, point) + row[3]);
    return depth > 0 ? [(width * (1 + x / depth)) / 2, (height * (1 - y / depth)) / 2] : [NaN, NaN];
  };
  const line = (spots, strokeStyle, lineWidth) => {
    Object.assign(pen, { strokeStyle, lineWidth }).beginPath();
    if (spots.flat().every(Number.isFinite)) for (const spot of spots) pen.lineTo(...spot);
    pen.stroke();
  };
  const device = (point, fillStyle, name = "") => {
    const [x, y] = onScreen(point);
    Object.assign(pen, { fillStyle, strokeStyle: "#fff", lineWidth: 2.5 }).beginPath();
    pen.arc(x, y, 5, 0, 2 * Math.PI);
    pen.stroke();
    pen.fill();
    pen.fillStyle = "#14181d";
    pen.strokeText(name, x + 8, y - 6);
    pen.fillText(name, x + 8, y - 6);
  };
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "bold 12px system-ui, sans-serif", lineJoin: "round" });
  for (const ray of rays) line(ray.points.map(onScreen), `${ray.colour}55`, 1);
  for (const { name, point, foot } of model.masts) {
    line([point, [point[0], point[1], foot]].map(onScreen), "#e5242b", 1.5);
    device(point, "#e5242b", name);
  }
  if (rays.length) device(rays[0].points.at(-1), "#0a7d3b");
  const north = (length) => [width - 30 + length * Math.sin(camera.azimuth), 30 - length * Math.cos(camera.azimuth)];
  line([north(-12), north(10)], "#14181d", 2);
  Object.assign(pen, { fillStyle: "#14181d", textAlign: "center", textBaseline: "middle" }).fillText("y", ...north(19));
}

function addScale({ label, low, high, colours }) {
  const element = (tag, ...children) => {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  };
  const bar = element("div");
  bar.style.background = `linear-gradient(to right, ${colours.join()})`;
  const scale = element("div", bar, element("div", ...[low, label, high].map((text) => element("span", text))));
  scale.className = "scale";
  byId("tools").append(scale);
}

function setUpTools() {
  byId("title").textContent = model.title;
  byId("remark").textContent = `${model.remark} ${HINT}`;
  Object.assign(byId("cut"), { min: bottom, max: ceiling });
  byId("rays").parentElement.hidden = !model.rays.length;
  byId("storey").parentElement.hidden = model.storeys.length < 2;
  byId("storey").append(...model.storeys.map(({ name, cut }) => new Option(name, cut)), new Option("All", ceiling));
  byId("storey").addEventListener("input", (event) => (byId("cut").value = event.target.value));
  byId("tools").addEventListener("input", redraw);
  byId("reset").addEventListener("click", reset);
  model.scales.forEach(addScale);
  reset();
}

function reset() {
  const cut = model.cut ?? ceiling;
  const gaps = [...byId("storey").options].map((option) => Math.abs(option.value - cut));
  byId("storey").selectedIndex = gaps.indexOf(Math.min(...gaps));
  byId("cut").value = cut;
  byId("stretch").value = 1;
  camera.reset();
  redraw();
}

function setUpGestures() {
  const fingers = new Map();
  const spread = () => Math.hypot(...minus(...fingers.values()));
  const on = (name, act) => marks.addEventListener(name, act, { passive: false });
  on("contextmenu", (event) => event.preventDefault());
  on("pointerdown", (event) => {
    marks.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, [event.clientX, event.clientY]);
  });
  for (const name of ["pointerup", "pointercancel"]) on(name, (event) => fingers.delete(event.pointerId));
  on("pointermove", (event) => {
    if (!fingers.has(event.pointerId)) return;
    const spot = [event.clientX, event.clientY];
    const moved = minus(spot, fingers.get(event.pointerId)).map((each) => each / marks.clientHeight / fingers.size);
    const before = fingers.size === 2 && spread();
    fingers.set(event.pointerId, spot);
    if (before) camera.magnify(spread() / before);
    if (before || event.shiftKey || event.buttons > 1) camera.pan(...moved);
    else camera.turn(...moved);
    redraw();
  });
  on("wheel", (event) => {
    // Until it is clicked, a view in a frame lets the page scroll past.
    if (window.parent !== window && !document.hasFocus()) return;
    event.preventDefault();
    camera.magnify(Math.exp(-clamp(event.deltaY * (event.deltaMode ? 30 : 1), -200, 200) / 500));
    redraw();
  });
  on("keydown", (event) => {
    if (event.key in ARROWS) camera[event.shiftKey ? "pan" : "turn"](...ARROWS[event.key].map((each) => each / 25));
    else if ("+=-".includes(event.key) && !event.ctrlKey && !event.metaKey) camera.magnify(event.key === "-" ? 0.8 : 1.25);
    else return;
    event.preventDefault();
    redraw();
  });
}

async function start() {
  const gl = byId("solid").getContext("webgl2");
  if (!gl) {
    byId("remark").textContent = "This view needs WebGL 2, which the browser has switched off.";
    return;
  }
  const loading = new Painter(gl);
  await loading.load(model);
  painter = loading;
  redraw();
}

setUpTools();
setUpGestures();
new ResizeObserver(redraw).observe(marks);
// A browser keeps only so many of a notebook's views alive at once.
byId("solid").addEventListener("webglcontextlost", (event) => event.preventDefault());
byId("solid").addEventListener("webglcontextrestored", start);
// Not before it is scrolled to, so that a report opens as quickly as without it.
new IntersectionObserver((entries, observer) => {
  if (!entries.some((entry) => entry.isIntersecting)) return;
  observer.disconnect();
  start();
}).observe(marks);
