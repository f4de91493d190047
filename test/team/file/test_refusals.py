"""Bad team files: one message, with the file, the line, the key or robot, and the remedy."""

import random
import re

import numpy as np
import pytest

from ddc_consensus.errors import LearningError, TeamFileError
from ddc_consensus.learning import Options, fit_model
from ddc_consensus.team import parse_team
from ddc_consensus.team.file import entries
from support.team_files import edited, graph_text, ring, shipped

F1 = "f1: {start: [-2, 1]"
PLANT = "  plant: {type: double_integrator}\n"
OTHER_B = (F1, F1 + ", plant: {B: [[0.3, 0], [0, 0.2]]}")

# (edit, text on the line that is named, words of the message)
FIVE_FOLLOWERS = [
    (("period:", "perod:"), "perod", "`perod` is not a setting. Did you mean `period`?"),
    (("amplitude:", "amplitud:"), "amplitud", "Did you mean `amplitude`?"),
    (("offset: [-1, 1]", "ofset: [-1, 1]"), "ofset", "`robots.f2.ofset`"),
    (("offset: [-1, 1]", "samples: 50"), "samples: 50", "belongs under `learning`"),
    (("type: double_integrator", "typ: linear"), "typ", "Did you mean `type`?"),
    (("double_integrator", "double-integrator"), "type", "Did you mean `double_integrator`?"),
    (("average", "averge"), "averge", "Did you mean `average`?"),
    ("seed: 2", "seed: 2", "`seed` is given twice, first on line 5"),
    ("  f1: {hears: {leader: 1}}", "f1: {hears", "`robots.f1` is given twice"),
    (("{f2: 1, f3: 2}", "{f2: 1, f2: 2}"), "f2: 2", "`robots.f1.hears.f2` is given twice"),
    (("period: 0.1\n", ""), "format", "lacks `period`"),
    (("leader: 5, f1: 1", "laeder: 5, f1: 1"), "laeder", "Did you mean `leader`?"),
    (("leader: leader", "leader: Leader"), "Leader", "Did you mean `leader`?"),
    (("{f2: 1, f3: 2}", "{f1: 1, f2: 1, f3: 2}"), "{f1: 1", "hear itself"),
    ("  f6: {}", "f6", "The leader cannot reach `f6`"),
    (("  leader:\n", "  leader:\n    hears: {f1: 1}\n"), "{f1: 1}", "hears nobody"),
    (("  leader:\n", "  leader:\n    offset: [7, 0]\n"), "[7, 0]", "measured from the leader"),
    (("{f2: 1, f3: 2}", "{f2: 7, f3: 2}"), "f2: 7", "weight 7, but `f2` hears `f1` with 1"),
    (("{f2: 1, f3: 2}", "{f2: 1, f3: 2, f5: 7}"), "f5: 7", "`f5` does not hear `f1`"),
    (("{f2: 1, f3: 2}", "{f2: 0, f3: 2}"), "f2: 0", "`robots.f1.hears.f2` must be a positive"),
    (("{f2: 1, f3: 2}", "{f2: -1, f3: 2}"), "f2: -1", "must be a positive"),
    (("{f2: 1, f3: 2}", "{f2: true, f3: 2}"), "true", "must be a positive"),
    (("{f2: 1, f3: 2}", "{f2:1, f3: 2}"), "f2:1", "space"),
    (("{f2: 1, f3: 2}", "{f2: 1,5, f3: 2}"), "1,5", "decimal point"),
    (("{f2: 1, f3: 2}", "[f2, f3]"), "[f2", "`{name: weight}`"),
    (("period: 0.1", "period: 0,1"), "period", "decimal point"),
    (("period: 0.1", "period: 100ms"), "period", "no unit"),
    (("period: 0.1", "period: 0"), "period", "positive"),
    (("[-3, 2, 0, 0]", "[-3, 2, 0]"), "[-3, 2", "`robots.f1.start` is for 3 states"),
    (("[-3, 2, 0, 0]", "[-3 2 0 0]"), "[-3 2", "commas"),
    (("[-3, 2, 0, 0]", "[-3, .nan, 0, 0]"), ".nan", "finite"),
    (("[-3, 2, 0, 0]", "[-3, -.inf, 0, 0]"), ".inf", "finite"),
    (("[-3, 2, 0, 0]", "[-3, 1e999, 0, 0]"), "1e999", "finite"),
    (("[-2, 2]", "[-2, 2, 0]"), "[-2, 2, 0]", "`robots.f1.offset` has 3 numbers"),
    (("[-2, 2]", "[-2, 2, 1, 0]"), "[-2, 2, 1", "`robots.f1.offset` cannot be held"),
    (("positions: [0, 1]\n", ""), "[-2, 2]", "list the states that it moves in `positions`"),
    (("positions: [0, 1]", "positions: [0, 4]"), "positions", "from 0 to 3"),
    (("positions: [0, 1]", "positions: [1, 1]"), "positions", "twice"),
    (("[2, 2, 1, 1]", "[2, 2]"), "[2, 2]", "`robots.f2.learning.state_cost` has size 2"),
    (("[2, 2, 1, 1]", "[2, -2, 1, 1]"), "[2, -2, 1", "0 or more"),
    (("[2, 2, 1, 1]", "0"), "state_cost: 0}", "must be positive"),
    (("input_cost: 0.1", "input_cost: [[1, 2], [0, 1]]"), "input_cost", "symmetric"),
    (("input_cost: 0.1", "input_cost: [[1, 2], [2, 1]]"), "input_cost", "negative eigenvalue"),
    (("samples: 40", "samples: 5"), "samples", "Raise it to at least 6"),
    (("samples: 40", "samples: 40.5"), "samples", "whole number"),
    (("noise: none", "noise: 0"), "noise", "Exact data take `none`"),
    (("format: 1", "format: 2\nfuture: 1"), "format", "Upgrade"),
    ("    initial_gain: [[1, 2], [3, 4]]", "initial_gain", "is 2 by 2, and must be 2 by 4"),
    ("    origin: [0, 0, 0]", "origin", "Use `start`"),
    ("    driver: {}", "leader:\n    start", "has no `driver`, though others do"),
    ("    plant: {type: unicycle}", "unicycle", "needs a `driver`"),
    ("    plant: {axes: 3}", "axes", "is for 6 states"),
    ("min_distance: 0.5", "min_distance", "only robots with a `driver`"),
    ("inputs: 3", "inputs", "is for 3 inputs"),
    ("max_delay: 20", "learning", "The limit is 32"),
    ((PLANT, ""), "format", "Add `inputs: N`"),
    (("offset: [-1, 1]", "offset: [-1, 1"), "learning: {state_cost: [2", "begins on line 25"),
    (("    offset: [-1, 1]", "\toffset: [-1, 1]"), "\t", "tabs and spaces"),
    (("seed: 1", "seed: !!python/name:os.getpid"), "seed", "Write a plain value"),
    (("seed: 1", "seed: *nowhere"), "seed", "Define &nowhere first"),
    ("---\nseed: 3", "seed: 3", "second document"),
    (("format: 1", "```yaml\nformat: 1"), "```", "```yaml` is not valid YAML"),
    ("[a, b]: 1", "[a, b]", "A key must be a word"),
]
PAPER = [
    (("[-0.707, 0.707]]", "[-0.707]]"), "A:", "row 2 has 1"),
    (("[[0.707, 0.707], [-0.707, 0.707]]", "[[1, 2]]"), "A:", "must be square"),
    (("[[0.2, 0], [0, 0.2]]", "[[0.2, 0]]"), "B:", "must have 2 rows"),
    (("[[0.2, 0], [0, 0.2]]", "[0, 0.2]"), "B:", "brackets of its own"),
    (("    B: [[0.2, 0], [0, 0.2]]\n", ""), "plant:", "lacks `B`"),
    ((F1, F1 + ", offset: [1, 0]"), "offset", "cannot be held"),
    ("positions: [0]", "positions", "depends on it"),
    ((F1, F1 + ", plant: null"), "follow_when", "Use `follow_when: agreed`"),
    ([OTHER_B, "identical_robots: true"], "0.3", "would make the certificate false"),
]
LEADER_ONLY = [
    (OTHER_B, "0.3", "The plants of `leader` and `f1` differ"),
    ((F1, F1 + ", plant: {delay_steps: 1}"), "delay_steps", "Use `protocol: anchored`"),
    ("identical_robots: false", "protocol", "undirected graph"),
    (("protocol: leader", "protocol: anchored"), "f1:", "or use `protocol: leader`"),
    (("leader: 3, ", ""), "f1:", "cannot reach `f1`, `f2`, `f3`, `f4`"),
]
TURTLEBOTS = [
    ("follow_when: learned", "follow_when", "before their gain is certified"),
    (("protocol: average", "protocol: leader"), "protocol", "Set `identical_robots: true`"),
    (("tb2: {origin", "tb2: {driver: null, origin"), "tb2: {driver", "has no `driver`"),
    (("tb2: {origin", "tb2: {plant: {type: double_integrator}, origin"), "double", "unicycle"),
    (("tb2: {origin", "tb2: {start: [0, 0, 0, 0], origin"), "start:", "by `origin`"),
    (("tb2: {origin", "tb2: {drive: [[1, 0.1, 0]], origin"), "drive:", "for a leader"),
    (("tb0: {origin", "tb0: {drive: [[0, 0.1, 0]], origin"), "drive:", "positive seconds"),
    (("tb0: {origin", "tb0: {drive: [[1, 0.1]], origin"), "drive:", "needs 3 numbers"),
    (("[-1.2, 0]", "[-0.7, 0.5]"), "tb2: {origin", "slots of `tb1` and `tb2` are 0.141 m apart"),
    (("[-1.2, 0]", "[-0.2, 0]"), "tb2: {origin", "slots of `tb0` and `tb2`"),
    (("[-1.2, 0]", "[-1.2, 0, 0.1, 0]"), "tb2: {origin", "cannot be held"),
    (("[-2.2, 0.2, -0.5]", "[-1.5, 1.2, 0]"), "tb3: {origin", "origins of `tb2` and `tb3`"),
    (("[-2.2, 0.2, -0.5]", "[-2.2, 0.2]"), "tb2: {origin", "`[x, y, yaw]`"),
    (("cmd_vel: cmd_vel", "cmd_vel: /cmd_vel"), "cmd_vel: /", "are the same topic"),
    (("odom: odom", "odom: state"), "odom: state", "are the same topic"),
    (("odom: odom", "odom: wheel-odom"), "wheel-odom", "a topic name"),
    (("look_ahead: 0.15", "look_ahead: 0"), "look_ahead", "at least 0.001"),
    (("period: 0.1", "period: 0.5"), "driver:", "`driver.command_timeout` is 0.3 s"),
    ("safety: {neighbour_timeout: 0.1}", "safety", "longer than `period`"),
    ("safety: {growth_window: 0.01}", "safety", "`safety.growth_window` is 0.01 s"),
    ("safety: {neighbor_timeout: 2}", "safety", "Did you mean `neighbour_timeout`?"),
    ("positions: [2, 3]", "positions", "always [0, 1]"),
]
CASES = {
    "five_followers": FIVE_FOLLOWERS,
    "paper": PAPER,
    "leader_only": LEADER_ONLY,
    "turtlebots": TURTLEBOTS,
}


def refusal(text):
    with pytest.raises(TeamFileError) as caught:
        parse_team(text, "team.yaml")
    return caught.value


@pytest.mark.parametrize(
    ("name", "edit", "place", "words"),
    [pytest.param(name, *case, id=case[2]) for name, cases in CASES.items() for case in cases],
)
def test_a_mistake_is_refused_with_its_line_and_remedy(name, edit, place, words):
    text = edited(name, *(edit if isinstance(edit, list) else [edit]))
    error = refusal(text)
    assert words in str(error)
    lines = {text.count("\n", 0, at.start()) + 1 for at in re.finditer(re.escape(place), text)}
    assert int(re.match(r"team\.yaml, line (\d+): ", str(error))[1]) in lines
    assert error.exit_status == 2


@pytest.mark.parametrize(
    "name", ["1", "2nd", "robot-1", "a b", "a/b", "_a", "a__b", "rosout", "Lead", "é", "a" * 101]
)
def test_a_name_that_ros_cannot_take_is_refused(name):
    error = refusal(graph_text({name: {"lead": 1}}))
    assert error.code == "name"
    assert name[:60] in str(error)


@pytest.mark.parametrize("text", ["", "# nothing\n", "just words", "- a\n- b", "t,x\n1,2\n"])
def test_what_is_no_team_file_is_told_what_one_holds(text):
    assert "`period`, `leader` and `robots`" in str(refusal(text))


def test_a_leader_alone_is_no_team():
    assert "at least one follower" in str(refusal(graph_text({})))


def test_a_mistake_in_defaults_is_found_though_every_robot_overrides_it():
    text = graph_text({"a": {"lead": 1}}).replace("defaults: {", "defaults: {hears: {lead: -1}, ")
    assert "`defaults.hears.lead`" in str(refusal(text))


def test_real_robots_whose_origins_were_forgotten_are_refused():
    text = re.sub(r"origin: \[.*?\],? ?|  plant: .*\n", "", edited("turtlebots"))
    assert "origins of `tb0` and `tb1`" in str(refusal(text))
    assert parse_team(text.replace("odom: odom", "odom_type: pose")).has_drivers
    assert parse_team(text.replace("defaults:", "defaults:\n  origin: [0, 0, 0]")).has_drivers


def test_learned_is_refused_when_the_plants_are_taken_away():
    with pytest.raises(TeamFileError, match="Use `follow_when: agreed`"):
        shipped("paper").without_plants()


@pytest.mark.parametrize("noise", ["none", "auto", 1e-6])
@pytest.mark.parametrize("max_delay", [0, 2])
def test_the_fewest_samples_accepted_are_the_fewest_that_learning_takes(noise, max_delay):
    def text(samples):
        edits = ("samples: 20", f"samples: {samples}"), ("noise: none", f"noise: {noise}")
        return edited("paper", *edits, f"max_delay: {max_delay}")

    least = int(re.search(r"at least (\d+)", str(refusal(text(1))))[1])
    plant = parse_team(text(least)).robots["f1"].plant
    inputs = np.random.default_rng(0).normal(size=(least + 1, 2))
    states = [np.ones(2)]
    for command in inputs[:-1]:
        states.append(plant.A @ states[-1] + plant.B @ command)
    options = Options(noise=noise, max_delay=max_delay)
    assert fit_model(np.array(states), inputs, options).samples > 0
    with pytest.raises(LearningError, match="more samples"):
        fit_model(np.array(states[:-1]), inputs[:-1], options)


def test_aliases_that_multiply_are_refused_without_being_expanded():
    lines = ["a0: &a0 [1, 1]"]
    lines += [f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]" for i in range(60)]
    assert refusal("\n".join(lines)).code == "limit"


def test_an_anchor_cannot_hold_itself():
    assert "Define &a first" in str(refusal("robots: &a {f1: *a}"))


@pytest.mark.parametrize("opening", ["[", "{a: ", "[{a: "])
def test_deep_nesting_is_refused(opening):
    assert "nested over 20 deep" in str(refusal("robots: " + opening * 50))
    assert "nest" in str(refusal("robots: " + opening * 100_000))  # libyaml may object first.


@pytest.mark.parametrize("limit", ["MAX_ROBOTS", "MAX_LINKS"])
def test_a_team_past_a_limit_is_refused(limit, monkeypatch):
    monkeypatch.setattr(entries, limit, 10)
    assert refusal(graph_text(ring(10))).code == "limit"


def test_a_users_text_cannot_stretch_or_colour_a_message():
    message = str(refusal(edited("paper", ("seed: 1", 'seed: "\\e[31m\\n' + "x" * 10_000 + '"'))))
    assert message.isprintable()
    assert len(message) < 300


@pytest.mark.parametrize("name", CASES)
def test_no_random_edit_gives_anything_but_a_team_or_a_refusal(name):
    words = ["", "~", "[]", "{}", "[[]]", "[[1]]", "{a: 1}", "0", "-1", "1e12", "x", "leader", "<<"]
    text, rng, refused = re.sub("#.*", "", edited(name)), random.Random(0), 0
    spans = [
        at.span() for p in (r"[\w.-]+", r"\[[^][]*\]", r"{[^}{]*}") for at in re.finditer(p, text)
    ]
    for begin, end in rng.choices(spans, k=300):
        try:
            parse_team(text[:begin] + rng.choice(words) + text[end:])
        except TeamFileError:
            refused += 1
    assert 150 < refused < 300
