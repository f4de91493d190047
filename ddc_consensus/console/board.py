"""What the console has heard of a team, and the picture of it that pages get."""

import math
from collections.abc import Iterator
from typing import Any, Generic, TypeVar

import numpy as np

from ddc_consensus.consensus.messages import Array, Helm, Measurement, Phase, Status
from ddc_consensus.monitoring.scene import Scene
from ddc_consensus.report.assurance import BY_MARGIN, halving, rate_text, rests_on_margin, unusual
from ddc_consensus.revisions.messages import Bulletin
from ddc_consensus.team import Revision
from ddc_consensus.team.shapes import FRAMES, SHAPES
from ddc_consensus.text import counted, first_few, printable

SILENCE = 3.0
"""Seconds after which a robot counts as missing, and other news as withdrawn."""
_KEPT_REVISIONS = 32
_REMARKS = 4

News = TypeVar("News")


class Recent(Generic[News]):
    """The last message of each sender, for as long as it counts."""

    def __init__(self, seconds: float = SILENCE) -> None:
        self._seconds = seconds
        self._heard: dict[str, tuple[News, float]] = {}

    def put(self, sender: str, message: News, now: float) -> None:
        """Take a message."""
        self._heard[sender] = message, now

    def at(self, now: float) -> dict[str, News]:
        """Those that still count."""
        self._heard = {k: v for k, v in self._heard.items() if now - v[1] < self._seconds}
        return {sender: message for sender, (message, _) in self._heard.items()}


class Board:
    """Of several teams in one domain it shows that of ``leader``, or else the first by name."""

    def __init__(self, leader: str = "") -> None:
        self.statuses: Recent[Status] = Recent()
        self.measurements: Recent[Measurement] = Recent()
        self.bulletins: Recent[Bulletin] = Recent()
        self.helms: Recent[Helm] = Recent(1.0)
        self.switched: list[str] = []
        self.changed = ""
        """How the last start or stop has gone, and the last change of shape."""
        self._scenes: Recent[Scene] = Recent()
        self._revisions: dict[str, Revision] = {}
        self._leader = leader

    def on_scene(self, scene: Scene, now: float) -> None:
        """Take a monitor's view."""
        if scene.well_formed:
            self._scenes.put(scene.leader, scene, now)

    def on_revision(self, revision: Revision, now: float) -> None:
        """Take a revision that runs, or may."""
        if revision.files:
            self._revisions.pop(revision.digest, None)
            self._revisions[revision.digest] = revision
        if len(self._revisions) > _KEPT_REVISIONS:
            del self._revisions[next(iter(self._revisions))]

    def note_switch(
        self, started: bool, asked: set[str], answers: dict[str, str], refused: set[str]
    ) -> None:
        """Take the answers so far to a start or a stop. What is amiss comes first."""
        silent, remarks = sorted(asked - set(answers)), sorted(answers.items())
        danger = "" if started else " They may still be moving."
        obeyed = f"{'Start' if started else 'Stop'} reached {len(answers) - len(refused)} of"
        self.switched = [
            *[f"No answer from {first_few(silent)}.{danger}"] * bool(silent),
            *[f"No robot was found.{danger}"] * (not asked),
            *[f"Not started: {first_few(sorted(refused))}."] * bool(refused),
            *[f"{obeyed} {counted(len(asked), 'robot')}."] * bool(asked),
            *[printable(f"{name}: {remark}") for name, remark in remarks if remark][:_REMARKS],
        ]

    def leader(self, now: float) -> str:
        """The leader of the team that is shown; empty while none is known."""
        return self._leader or min([*self._scenes.at(now), *self.bulletins.at(now)], default="")

    def expected(self, now: float) -> set[str]:
        """The robots that the team counts on, heard or not."""
        leader = self.leader(now)
        scene, bulletin = self._scenes.at(now).get(leader), self.bulletins.at(now).get(leader)
        if scene is not None:
            return {scene.leader, *scene.followers}
        return set(bulletin.members if bulletin else ())

    def picture(self, present: set[str], now: float) -> dict[str, Any]:
        """All that a page shows, in JSON's types. ``present`` are the robots with a live node."""
        leader, statuses = self.leader(now), self.statuses.at(now)
        scene, bulletin = self._scenes.at(now).get(leader), self.bulletins.at(now).get(leader)
        revision = self._revisions.get(bulletin.running) if bulletin else None
        names = present | set(statuses) | self.expected(now) | set(scene.names if scene else ())
        measured = self.measurements.at(now)
        robots = {
            name: _robot(name, statuses.get(name), measured.get(name))
            for name in sorted(names, key=lambda name: (name != leader, len(name), name))
        }
        if leader in robots and robots[leader]["phase"] == Phase.FOLLOWING.label:
            robots[leader]["phase"] = "leading"
        floor = scene and _floor(scene, robots, statuses)
        return {
            "leader": leader,
            "robots": list(robots.values()),
            "floor": floor,
            "certificate": _certificate(scene, statuses),
            "formation": revision and _formation(revision),
            "drivable": leader in measured and measured[leader].applied_input.size < 3,
            "refusals": {source: helm.refusal for source, helm in self.helms.at(now).items()},
            "switched": self.switched,
            "changed": self.changed,
        }


def _robot(name: str, status: Status | None, measured: Measurement | None) -> dict[str, Any]:
    """Its place is a guess from its own state, until a scene says better."""
    heading = None if measured is None else _number(measured.heading)
    entry: dict[str, Any] = {"name": name, "heading": heading}
    if status is None:
        return entry | {"phase": "missing", "reason": "not heard from", "point": None}
    notes = (
        status.reason,
        f"{status.samples} samples so far" * (status.phase is Phase.EXCITING),
        "the safety filter is active" * status.filter_active,
        "it is at a speed limit" * status.limit_active,
        status.last_dropped,
    )
    state = (measured or status).state[:2]
    point = _place(np.pad(state, (0, 3 - state.size))) if state.size else None
    reason = "; ".join(filter(None, notes))
    return entry | {"phase": status.phase.label, "reason": reason, "point": point}


def _floor(
    scene: Scene, robots: dict[str, dict[str, Any]], statuses: dict[str, Status]
) -> dict[str, Any]:
    """Puts each robot in its place. The last place of a missing one says nothing of the error."""
    rows = scene.points.reshape(-1, 3), scene.slots.reshape(-1, 3), scene.reaches, scene.radii
    for name, point, slot, reach, radius in zip(scene.names, *rows, strict=True):
        at, wanted = _place(point), _place(slot)
        seen = name in statuses and scene.leader in statuses
        off = _number(math.dist(point, slot)) if seen and at and wanted else None
        robots[name] |= {"point": at or robots[name]["point"], "slot": wanted, "off": off}
        robots[name] |= {"reach": _number(reach), "radius": _number(radius)}
    offs = [robots.get(name, {}).get("off") for name in scene.followers]
    known = bool(offs) and None not in offs
    ends = [scene.names[index] for index in scene.links]
    return {
        "links": list(zip(ends[::2], ends[1::2], strict=True)),
        "error": max(off or 0.0 for off in offs) if known else None,
        "tolerance": _number(scene.tolerance),
        "converged": scene.converged and known,
        "unit": "m" * scene.in_metres,
        "flies": scene.flies,
    }


def _certificate(scene: Scene | None, statuses: dict[str, Status]) -> dict[str, Any]:
    """The team counts as certified only on the fresh word of every follower."""
    names = scene.followers if scene else tuple(statuses)
    held = [statuses[name] for name in names if name in statuses]
    held = [s for s in held if s.certified and 0 <= s.rate < 1 and s.phase is not Phase.FAILED]
    if not (scene and scene.certified and held and len(held) == len(names)):
        lines = [f"{len(held)} of the robots hold a certified gain."] * bool(held)
        verdict = "Not certified" if scene else "Unknown without a monitor" if held else "None yet"
        return {"certified": False, "verdict": verdict, "lines": lines, "assumptions": []}
    speakers = [*held, *(s for name, s in statuses.items() if name == scene.leader)]
    assumptions = list(dict.fromkeys(line for each in speakers for line in each.assumptions))
    margin = scene.by_margin or rests_on_margin(assumptions)
    verdict = BY_MARGIN if margin else "by a proof"
    return {
        "certified": True,
        "verdict": f"Certified, {verdict}",
        "lines": [*_terms(held, scene.period, margin), *unusual(assumptions)],
        "assumptions": assumptions,
    }


def _terms(held: list[Status], period: float, margin: bool) -> Iterator[str]:
    rate = max(status.rate for status in held)
    pace = f"{'about ' * margin}every {halving(rate, period)}"
    yield f"In the long run, the error halves {pace} (rate {rate_text(rate)} a step)."
    if all(status.mixed_team for status in held):
        yield "It holds although the robots differ (mixed_team)."
    else:
        yield "It takes the robots as identical."
    yield "It does not cover a robot while a speed limit or the safety filter acts."


def _formation(revision: Revision) -> dict[str, Any]:
    return {
        "shape": revision.shape,
        "frame": revision.frame,
        "shapes": list(dict.fromkeys([*SHAPES, *(shape.name for shape in revision.shapes)])),
        "frames": list(FRAMES),
    }


def _place(values: Array) -> list[float] | None:
    return values.round(6).tolist() if (np.abs(values) < 1e15).all() else None


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
