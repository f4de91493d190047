"use strict";
// The floor from above: walls, trails, links, slots and robots.

const TRAIL_POINTS = 400;

function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

function amount(value, unit) {
  const text = unit && value < 100 ? value.toFixed(value < 0.1 ? 3 : 2) : value.toPrecision(2);
  return `${unit ? text : Number(text)} ${unit}`.trim();
}

// A cleared canvas's context, in CSS pixels.
function sheet(canvas) {
  const ratio = window.devicePixelRatio || 1, width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = Math.round(width * ratio);
  canvas.height = Math.round(height * ratio);
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui, sans-serif";
  return { pen, width, height };
}

function stroke(pen, points, style, width = 1, dashes = []) {
  pen.beginPath();
  points.forEach((point) => pen.lineTo(...point));
  Object.assign(pen, { strokeStyle: style, lineWidth: width });
  pen.setLineDash(dashes);
  pen.stroke();
  pen.setLineDash([]);
}

function bounds(points) {
  const along = (axis, pick) => points.reduce((best, p) => pick(best, p[axis]), points[0][axis]);
  return [along(0, Math.min), along(1, Math.min), along(0, Math.max), along(1, Math.max)];
}

class Floor {
  constructor(canvas) {
    this.canvas = canvas;
    this.trails = new Map();
    this.view = null;
    this.surround({ walls: [], arena: [] });
  }

  surround({ walls, arena }) {
    this.walls = new Path2D();
    walls.forEach((point, index) => this.walls[index % 3 ? "lineTo" : "moveTo"](...point));
    this.arena = arena.length ? bounds(arena) : null;
  }

  draw({ robots, floor, leader }) {
    const { pen, width, height } = sheet(this.canvas), placed = robots.filter((robot) => robot.point);
    this.extendTrails(placed);
    if (!placed.length) {
      this.view = null;
      return;
    }
    const { x, y, span } = this.follow(placed, width / height), scale = width / span;
    const at = (point) => [width / 2 + (point[0] - x) * scale, height / 2 - (point[1] - y) * scale];
    this.drawGrid(pen, at, width, height, floor?.unit ?? "");
    pen.save();
    pen.transform(scale, 0, 0, -scale, ...at([0, 0]));
    pen.fillStyle = "#8b94a1";
    pen.fill(this.walls);
    pen.restore();
    if (this.arena) {
      const [a, b, c, d] = this.arena;
      stroke(pen, [[a, b], [c, b], [c, d], [a, d], [a, b]].map(at), "#c9a227", 2, [8, 5]);
    }
    for (const trail of this.trails.values()) stroke(pen, trail.map(at), "#0072b244", 2);
    const points = new Map(placed.map((robot) => [robot.name, at(robot.point)]));
    for (const ends of floor?.links ?? []) {
      if (ends.every((end) => points.has(end))) stroke(pen, ends.map((end) => points.get(end)), "#b9c0ca");
    }
    for (const robot of placed) this.drawRobot(pen, at, scale, robot, robot.name === leader, floor?.flies);
  }

  extendTrails(placed) {
    const trails = new Map();
    for (const { name, point } of placed) {
      const trail = this.trails.get(name) ?? [], last = trail.at(-1);
      const step = (this.view?.span ?? 0) / 300;
      if (!last || Math.hypot(last[0] - point[0], last[1] - point[1]) > step) trail.push(point);
      trails.set(name, trail.slice(-TRAIL_POINTS));
    }
    this.trails = trails;
  }

  // The view eases towards one that holds every robot and slot, and jumps if one has left it.
  follow(placed, aspect) {
    const [a, b, c, d] = bounds(placed.flatMap((robot) => [robot.point, robot.slot ?? robot.point]));
    const margin = 2 + 4 * Math.max(...placed.map((robot) => robot.radius ?? 0));
    const size = Math.max(c - a, (d - b) * aspect);
    const wanted = { x: (a + c) / 2, y: (b + d) / 2, span: 1.2 * size + margin * Math.max(aspect, 1) / 2 };
    const view = this.view ?? wanted;
    const shift = Math.max(Math.abs(wanted.x - view.x), Math.abs(wanted.y - view.y) * aspect);
    const share = size + 2 * shift > view.span ? 1 : 0.03;
    for (const key of ["x", "y", "span"]) view[key] += share * (wanted[key] - view[key]);
    return (this.view = view);
  }

  drawGrid(pen, at, width, height, unit) {
    const { x, y, span } = this.view, decade = 10 ** Math.floor(Math.log10(span / 8));
    const cell = decade * [1, 2, 5, 10].find((times) => span / (decade * times) <= 12);
    for (let line = -20; line <= 20; line++) {
      const [across, down] = at([x, y].map((middle) => (Math.round(middle / cell) + line) * cell));
      stroke(pen, [[across, 0], [across, height]], "#eceff3");
      stroke(pen, [[0, down], [width, down]], "#eceff3");
    }
    pen.fillStyle = colour("muted");
    pen.fillText(`x →  y ↑   a square is ${Number(cell.toPrecision(1))} ${unit}`, 4, height - 5);
  }

  drawRobot(pen, at, scale, robot, leads, flies) {
    const tone = colour(robot.phase), heading = robot.heading ?? 0, reach = robot.reach ?? 0;
    const facing = [Math.cos(heading), Math.sin(heading)];
    const centre = at([0, 1].map((axis) => robot.point[axis] - reach * facing[axis]));
    const size = Math.max(0.8 * (robot.radius ?? 0) * scale, 6);
    const disc = (place, radius) => {
      pen.beginPath();
      pen.arc(...place, radius, 0, 2 * Math.PI);
    };
    disc(centre, size);
    pen.fillStyle = leads ? colour("ink") : tone;
    pen.fill();
    Object.assign(pen, { strokeStyle: tone, lineWidth: 3 });
    pen.stroke();
    if (robot.heading !== null) {
      stroke(pen, [centre, [centre[0] + size * facing[0], centre[1] - size * facing[1]]], "white", 2);
    }
    disc(at(robot.point), 3);
    pen.fill();
    if (robot.slot) {
      stroke(pen, [at(robot.point), at(robot.slot)], colour("blue"), 1, [3, 3]);
      disc(at(robot.slot), 8);
      pen.lineWidth = 2;
      pen.stroke();
    }
    Object.assign(pen, { fillStyle: colour("ink"), textAlign: "center" });
    const altitude = flies ? `, ${robot.point[2].toFixed(1)} m up` : "";
    pen.fillText(robot.name + altitude, centre[0], centre[1] - size - 7);
  }
}
