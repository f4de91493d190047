// The error over the last minute, on a logarithmic scale. Where it was unknown, the line has a gap.

const CHART_SECONDS = 60;

class Chart {
  constructor(canvas) {
    this.canvas = canvas;
    this.samples = [];
  }

  draw({ at: now, floor }) {
    this.samples = this.samples.filter(([time]) => time <= now && now - time < CHART_SECONDS);
    this.samples.push([now, floor?.error ?? null]);
    const { pen, width, height } = sheet(this.canvas);
    if (!floor?.tolerance) return;
    const errors = this.samples.map(([, error]) => error ?? 0);
    const top = Math.ceil(Math.log10(Math.max(2 * floor.tolerance, ...errors)));
    const bottom = Math.floor(Math.log10(floor.tolerance)) - 1, left = 56, base = height - 22;
    const across = (time) => width - ((width - left) * (now - time)) / CHART_SECONDS;
    const down = (error) => 7 + ((base - 7) * (top - Math.max(Math.log10(error), bottom))) / (top - bottom);
    pen.fillStyle = colour("muted");
    for (let power = top; power >= bottom; power -= Math.ceil((top - bottom) / 5)) {
      const value = Number(`1e${power}`), level = down(value);
      stroke(pen, [[left, level], [width, level]], "#eceff3");
      pen.fillText(`${value} ${floor.unit}`, 0, level + 4);
    }
    const limit = down(floor.tolerance);
    stroke(pen, [[left, limit], [width, limit]], colour("following"), 1, [5, 4]);
    pen.fillText("tolerance", left + 2, limit - 4);
    pen.fillText(`${CHART_SECONDS} s ago`, left, height - 4);
    pen.fillText("now", width - 26, height - 4);
    const runs = [[]];
    for (const [time, error] of this.samples) {
      if (error === null) runs.push([]);
      else runs.at(-1).push([across(time), down(error)]);
    }
    for (const run of runs) if (run.length > 1) stroke(pen, run, colour("blue"), 2);
  }
}
