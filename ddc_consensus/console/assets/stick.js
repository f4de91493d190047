// The keys and the thumb pad. While either is held, `send` gets [forward, left, turn] again and again.

const REPEAT_MS = 50;
const TURN_SHARE = 0.5; // A formation that turns cannot follow a leader's full rate.
const DEAD_ZONE = 0.15;
const KEYS = new Map([
  ["ArrowUp", [1, 0, 0]], ["ArrowDown", [-1, 0, 0]], ["ArrowLeft", [0, 0, 1]], ["ArrowRight", [0, 0, -1]],
  ["KeyW", [1, 0, 0]], ["KeyS", [-1, 0, 0]], ["KeyA", [0, 0, 1]], ["KeyD", [0, 0, -1]],
  ["KeyQ", [0, 1, 0]], ["KeyE", [0, -1, 0]],
]);

class Stick {
  constructor(pad, knob, pace, send) {
    Object.assign(this, { knob, pace, send, keys: new Set(), thumb: null, pushed: false, enabled: false });
    addEventListener("keydown", (event) => {
      // A key's release is not reported while Command is down.
      if (event.ctrlKey || event.metaKey || event.altKey) return this.letGo();
      if (!this.enabled || !KEYS.has(event.code)) return;
      event.preventDefault();
      // A key that was held through a stop only repeats, and must be pressed again.
      if (!event.repeat) this.keys.add(event.code);
      this.report();
    });
    addEventListener("keyup", (event) => {
      this.keys.delete(event.code);
      this.report();
    });
    pad.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      pad.setPointerCapture(event.pointerId);
      this.thumb = { id: event.pointerId };
      this.move(event, pad);
    });
    pad.addEventListener("pointermove", (event) => this.move(event, pad));
    for (const name of ["pointerup", "pointercancel", "lostpointercapture"]) {
      pad.addEventListener(name, () => this.letGo());
    }
    pad.addEventListener("contextmenu", (event) => event.preventDefault());
    for (const name of ["blur", "pagehide", "visibilitychange", "contextmenu"]) {
      addEventListener(name, () => this.letGo());
    }
    setInterval(() => this.report(), REPEAT_MS);
  }

  letGo() {
    this.keys.clear();
    this.thumb = null;
    this.report();
  }

  move(event, pad) {
    if (this.thumb?.id !== event.pointerId) return;
    const box = pad.getBoundingClientRect();
    const share = (pixels) => {
      const size = Math.min(Math.abs(pixels) / (0.4 * box.width), 1);
      return (Math.sign(pixels) * Math.max(size - DEAD_ZONE, 0)) / (1 - DEAD_ZONE);
    };
    const up = box.top + box.height / 2 - event.clientY, left = box.left + box.width / 2 - event.clientX;
    this.thumb.shares = [share(up), 0, share(left)];
  }

  report() {
    const held = [...[...this.keys].map((code) => KEYS.get(code)), this.thumb?.shares ?? [0, 0, 0]];
    const [forward, left, turn] = [0, 1, 2].map((axis) =>
      Math.max(-1, Math.min(1, held.reduce((sum, shares) => sum + shares[axis], 0))));
    this.knob.style.transform = `translate(${-90 * (turn || left)}%, ${-90 * forward}%)`;
    const pushed = Boolean(forward || left || turn), pace = this.pace.value / 100;
    if (pushed && !this.pushed) this.send([0, 0, 0]); // The word of the last release may have been lost.
    if (pushed || this.pushed) this.send([forward * pace, left * pace, turn * pace * TURN_SHARE]);
    this.pushed = pushed;
  }
}
