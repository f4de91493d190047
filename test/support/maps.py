"""Nav2 maps for tests, and a run that passes between walls."""

import numpy as np
import yaml

from ddc_consensus.runs.writer import RunWriter
from support.teams import example, make_team

KEYS = {
    "image": "map.pgm",
    "resolution": 0.05,
    "origin": [-1.0, 2.0, 0.0],
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}


def pgm(shades, most=255):
    """A binary PGM, with the comment that map savers write."""
    shades = np.asarray(shades)
    header = f"P5\n# CREATOR: map_saver\n{shades.shape[1]} {shades.shape[0]}\n{most}\n"
    return header.encode() + shades.astype(">u2" if most > 255 else "u1").tobytes()


def write_map(folder, content=None, **keys):
    """Write map.yaml, less the keys that are None, and an image of those bytes if there are any."""
    keys = {key: value for key, value in (KEYS | keys).items() if value is not None}
    if content is not None:
        (folder / keys["image"]).write_bytes(content)
    (folder / "map.yaml").write_text(yaml.safe_dump(keys, sort_keys=False, default_flow_style=None))
    return folder / "map.yaml"


def record_passage(folder, metres=4.0, **top):
    """The doorway's robots, slid along x. Returns the writer, still open, and the team."""
    content = {key: value for key, value in (example("doorway") | top).items() if value is not None}
    team = make_team(folder, content)
    writer = RunWriter(folder / "run", team)
    starts = np.array([np.pad(r.origin[:2], (0, team.width - 2)) for r in team.robots.values()])
    for step, x in enumerate(np.linspace(0, metres, 20)):
        writer.states(step, step, starts + x * np.eye(team.width)[0])
    return writer, team
