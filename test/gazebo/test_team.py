"""A team on Gazebo's own robots. `make test-gazebo` runs this; the variants are in benchmarks/."""

import copy

from support.driven import STANDING, Formation, odom_tracks, turtlebots
from support.stop_rig import PAIR
from support.teams import write_team


def test_a_follower_learns_on_gazebos_drive_and_takes_its_place(ros):
    content = turtlebots(PAIR)
    content["robots"]["tb1"]["origin"] = [-1.0, 0.3, 0.5]
    content["robots"]["tb0"]["driver"] = {"odom_type": "pose"}
    in_the_world = copy.deepcopy(content)
    in_the_world["robots"]["tb1"]["origin"] = [0, 0, 0]
    truth = Formation(in_the_world, odom_tracks(ros.wire, PAIR, "true_odom"))
    run = ros.ddc("run", write_team(ros.folder, content), "--gazebo", "--steps=150", "--json")
    run.end(seconds=400)
    result = run.json()
    assert (result["certified"], result["converged"]) == (True, True)
    assert result["true_error"] < STANDING
    assert truth.errors(truth.now - 1, truth.now).max() < STANDING
