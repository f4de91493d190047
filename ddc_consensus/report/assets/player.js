// Plays the formation. Points are whole numbers on a grid: value = low + cell × point.
"use strict";
const run = JSON.parse(document.getElementById("animation").textContent);
const [stage, play, scrub, moment] = ["stage", "play", "scrub", "moment"].map((id) => document.getElementById(id));
const pen = stage.getContext("2d");
const last = run.times.length - 1;
const MARGIN = { left: 52, right: 10, top: 10, bottom: 38 };
const SECONDS = Math.min(Math.max(last * run.period, 4), 20);
const backdrop = new Image();
let position = last;
let playing = false;
let previous = null;

// The plot's box, and for each axis the maps between grid points and pixels.
function view() {
  const low = [MARGIN.left, MARGIN.top];
  const high = [stage.clientWidth - MARGIN.right, stage.clientHeight - MARGIN.bottom];
  let scales = run.size.map((size, axis) => (0.86 * (high[axis] - low[axis])) / Math.max(size, 1));
  if (run.planar) scales = scales.map(() => Math.min(...scales));
  scales[1] *= -1;
  const middle = (axis) => (low[axis] + high[axis]) / 2;
  const pixel = (axis, point) => middle(axis) + scales[axis] * (point - run.size[axis] / 2);
  const point = (axis, at) => (at - middle(axis)) / scales[axis] + run.size[axis] / 2;
  return { low, high, pixel, point };
}

function stroke(points, colour, width) {
  pen.beginPath();
  points.forEach((point, index) => point && (points[index - 1] ? pen.lineTo(...point) : pen.moveTo(...point)));
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.stroke();
}

function drawAxis({ low, high, pixel, point }, axis) {
  const ends = [low[axis], high[axis]].map((at) => run.low[axis] + run.cell[axis] * point(axis, at));
  const [from, to] = [Math.min(...ends), Math.max(...ends)];
  const rough = ((to - from) * (axis ? 36 : 64)) / (high[axis] - low[axis]);
  const power = 10 ** Math.floor(Math.log10(rough));
  const gap = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.9 * rough);
  Object.assign(pen, { fillStyle: "#5c6675", textAlign: axis ? "right" : "center", textBaseline: "middle" });
  for (let count = 0; count < 50; count++) {
    const value = (Math.ceil(from / gap) + count) * gap;
    if (!(value <= to)) break;
    const at = pixel(axis, (value - run.low[axis]) / run.cell[axis]);
    const text = Math.abs(value) >= 1e5 ? value.toExponential(1) : String(+value.toPrecision(6));
    stroke(axis ? [[low[0], at], [high[0], at]] : [[at, low[1]], [at, high[1]]], "#eceff3", 1);
    pen.fillText(text, ...(axis ? [low[0] - 6, at] : [at, high[1] + 11]));
  }
  pen.save();
  pen.textAlign = "center";
  pen.translate(...(axis ? [8, (low[1] + high[1]) / 2] : [(low[0] + high[0]) / 2, high[1] + 29]));
  pen.rotate((-axis * Math.PI) / 2);
  pen.fillText(run.labels[axis], 0, 0);
  pen.restore();
}

// The walls and the arena, cut to the plot's box.
function drawBackdrop({ low, high, pixel }) {
  const [[left, bottom], [right, top]] = run.backdrop.corners.map((corner) => corner.map((point, axis) => pixel(axis, point)));
  pen.save();
  pen.beginPath();
  pen.rect(...low, high[0] - low[0], high[1] - low[1]);
  pen.clip();
  pen.drawImage(backdrop, left, top, right - left, bottom - top);
  pen.restore();
}

function draw() {
  const frame = Math.floor(position);
  const ratio = window.devicePixelRatio || 1;
  [stage.width, stage.height] = [stage.clientWidth * ratio, stage.clientHeight * ratio];
  pen.scale(ratio, ratio);
  Object.assign(pen, { font: "12px system-ui, sans-serif", lineJoin: "round" });
  const box = view();
  const place = (row, robot) =>
    row[2 * robot] === null || row[2 * robot + 1] === null ? null : [0, 1].map((axis) => box.pixel(axis, row[2 * robot + axis]));
  const circle = (point, radius) => { pen.beginPath(); pen.arc(...point, radius, 0, 2 * Math.PI); };
  const now = run.names.map((_, robot) => place(run.points[frame], robot));
  const radius = run.named ? 6.5 : 3.5;

  [0, 1].forEach((axis) => drawAxis(box, axis));
  if (backdrop.naturalWidth) drawBackdrop(box);
  const revision = run.revisions.filter((each) => each.from <= frame).pop() ?? run.revisions[0];
  if (run.planar) revision.links.forEach((pair) => stroke(pair.map((robot) => now[robot]), "#c9cfd8", 1));
  run.colours.forEach((colour, robot) => {
    stroke(run.points.slice(0, frame + 1).map((row) => place(row, robot)), colour + "77", 1.5);
    const slot = place(run.slots[frame], robot);
    if (!slot || robot === run.leader) return;
    circle(slot, 1.6 * radius);
    pen.strokeStyle = colour;
    pen.stroke();
  });
  now.forEach((point, robot) => {
    if (!point) return;
    pen.fillStyle = run.colours[robot];
    circle(point, radius);
    pen.fill();
    const crowded = now.slice(0, robot).some((other) => other && Math.abs(other[0] - point[0]) < 24 && Math.abs(other[1] - point[1]) < 12);
    Object.assign(pen, { fillStyle: "#1c2430", textAlign: "center" });
    if (run.named && run.planar && !crowded) pen.fillText(run.names[robot], point[0], point[1] - 19);
  });

  const step = run.steps[frame];
  scrub.value = frame;
  moment.textContent = `${run.times[frame].toFixed(1)} s · ` + (step < 0 ? "not following yet" : `step ${step} · error ${run.errors[frame]}`) + (revision.name && ` · ${revision.name}`);
}

function setPlaying(value) {
  playing = value;
  play.textContent = playing ? "Pause" : "Play";
}

function advance(time) {
  if (playing) {
    position = Math.min(last, position + (Math.min(time - (previous ?? time), 200) / 1000) * (last / SECONDS));
    if (position === last) setPlaying(false);
    draw();
  }
  previous = playing ? time : null;
  if (playing) requestAnimationFrame(advance);
}

play.addEventListener("click", () => {
  if (!playing && position === last) position = 0;
  setPlaying(!playing);
  if (playing && previous === null) requestAnimationFrame(advance);
});
scrub.addEventListener("input", () => {
  setPlaying(false);
  position = Number(scrub.value);
  draw();
});
backdrop.addEventListener("load", draw);
if (run.backdrop) backdrop.src = run.backdrop.picture;
new ResizeObserver(draw).observe(stage);
draw();
