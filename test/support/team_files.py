"""Team files for the tests of team/: the shipped ones with edits, and any graph."""

from pathlib import Path

from ddc_consensus.team import parse_team

ROOT = Path(__file__).resolve().parents[2]


def edited(name, *edits):
    """The text of config/<name>.yaml. An edit is (old, new), or a line to append."""
    text = (ROOT / "config" / f"{name}.yaml").read_text(encoding="utf-8")
    for edit in edits:
        if isinstance(edit, str):
            text += edit + "\n"
        else:
            assert edit[0] in text, f"{name}.yaml has no {edit[0]!r}"
            text = text.replace(*edit)
    return text


def shipped(name, *edits):
    return parse_team(edited(name, *edits), "team.yaml")


def graph_text(hears, protocol="average", follow_when="learned"):
    """Double integrators behind `lead`, from {follower: {heard: weight}}."""
    lines = [
        f"period: 0.1\nleader: lead\nprotocol: {protocol}\nfollow_when: {follow_when}",
        "defaults: {plant: {type: double_integrator}}\nrobots:\n  lead:",
    ]
    for name, heard in hears.items():
        links = ", ".join(f"{other}: {weight}" for other, weight in heard.items())
        lines.append(f"  {name}: {{hears: {{{links}}}}}")
    return "\n".join(lines)


def ring(size):
    """Followers that hear the leader and both sides."""
    return {
        f"f{i}": {"lead": 1, f"f{(i - 1) % size}": 1, f"f{(i + 1) % size}": 1} for i in range(size)
    }
