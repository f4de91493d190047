// Plays the formation. Points are whole numbers on a grid: value = low + cell × point.
"use strict";
const run = JSON.parse(document.getElementById("animation").textContent);
const [stage, room, play, scrub, moment] = ["stage", "room", "play", "scrub", "moment"].map((id) => document.getElementById(id));
const last = run.times.length - 1;
const MARGIN = { left: 52, right: 10, top: 10, bottom: 38 };
const ROOM_MARGIN = { left: 54, right: 24, top: 12, bottom: 26 };
const SECONDS = Math.min(Math.max(last * run.period, 4), 20);
const backdrop = new Image();
let pen;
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

// Clears a canvas, and points the pen at it.
function begin(canvas) {
  const ratio = window.devicePixelRatio || 1;
  [canvas.width, canvas.height] = [canvas.clientWidth * ratio, canvas.clientHeight * ratio];
  pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  Object.assign(pen, { font: "12px system-ui, sans-serif", lineJoin: "round", textBaseline: "middle" });
}

function drawPlane(frame, revision) {
  begin(stage);
  const box = view();
  const place = (row, robot) =>
    row[2 * robot] === null || row[2 * robot + 1] === null ? null : [0, 1].map((axis) => box.pixel(axis, row[2 * robot + axis]));
  [0, 1].forEach((axis) => drawAxis(box, axis));
  if (backdrop.naturalWidth) drawBackdrop(box);
  drawTeam(run, place, frame, revision, run.named && run.planar);
}

// The oblique view. Its points come projected: across, up, and up for the shadow.
function drawRoom(frame, revision) {
  begin(room);
  const { size, floor, grid, fence, texts, points, heights } = run.space;
  const { left, right, top, bottom } = ROOM_MARGIN;
  const free = [room.clientWidth - left - right, room.clientHeight - top - bottom];
  const scale = Math.min(free[0] / size[0], free[1] / size[1]);
  const pixel = ([x, y]) => [left + free[0] / 2 + scale * (x - size[0] / 2), top + free[1] / 2 - scale * (y - size[1] / 2)];
  const placer = (up) => (row, robot) => (row[3 * robot + 1] === null ? null : pixel([row[3 * robot], row[3 * robot + up]]));
  const [place, shadow] = [placer(1), placer(2)];

  stroke(floor.map(pixel), "#f4f6f8", 1);
  pen.fillStyle = "#f4f6f8";
  pen.fill();
  grid.forEach((line) => stroke(line.map(pixel), "#dfe3e9", 1));
  pen.setLineDash([5, 4]);
  fence.forEach((line) => stroke(line.map(pixel), "#a9b1bc", 1));
  pen.setLineDash([]);
  Object.assign(pen, { fillStyle: "#5c6675", textAlign: "center" });
  texts.forEach(([words, at, shift]) => pen.fillText(words, pixel(at)[0] + (4 / 3) * shift[0], pixel(at)[1] - (4 / 3) * shift[1]));
  run.colours.forEach((colour, robot) => {
    stroke(points.slice(0, frame + 1).map((row) => shadow(row, robot)), colour + "26", 3);
    const foot = shadow(points[frame], robot);
    if (!foot) return;
    stroke([place(points[frame], robot), foot], colour, 1);
    pen.beginPath();
    pen.ellipse(...foot, 6, 2.7, 0, 0, 2 * Math.PI);
    pen.fillStyle = colour + "77";
    pen.fill();
  });
  drawTeam(run.space, place, frame, revision, false);
  pen.textAlign = "left";
  heights[frame]?.forEach((height, robot) => {
    pen.fillStyle = run.colours[robot];
    pen.fillText(`${run.names[robot]} ↑ ${height}`, 0, 8 + 15 * robot);
  });
}

// Links, trails, slots and robots. `place` gives a robot's pixel from a row of points or slots.
function drawTeam({ points, slots }, place, frame, revision, named) {
  const circle = (point, radius) => { pen.beginPath(); pen.arc(...point, radius, 0, 2 * Math.PI); };
  const now = run.names.map((_, robot) => place(points[frame], robot));
  const radius = run.named ? 6.5 : 3.5;

  if (run.planar) revision.links.forEach((pair) => stroke(pair.map((robot) => now[robot]), "#c9cfd8", 1));
  run.colours.forEach((colour, robot) => {
    stroke(points.slice(0, frame + 1).map((row) => place(row, robot)), colour + "77", 1.5);
    const slot = place(slots[frame], robot);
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
    if (named && !crowded) pen.fillText(run.names[robot], point[0], point[1] - 19);
  });
}

function draw() {
  const frame = Math.floor(position);
  const revision = run.revisions.filter((each) => each.from <= frame).pop() ?? run.revisions[0];
  drawPlane(frame, revision);
  if (run.space) drawRoom(frame, revision);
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
