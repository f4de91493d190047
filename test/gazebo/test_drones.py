"""Gazebo's multicopters, alone and as a team. The whole example is flown in benchmarks/."""

import subprocess

import numpy as np
import pytest

from benchmarks.gazebo_drones import STANDING, Truth
from ddc_consensus.simulation.gazebo.programs import Gazebo
from support.ros import wait_for
from support.teams import example, write_team


def pair():
    content = example("drones")
    del content["formation"]
    content["robots"] = {
        "d0": {"origin": [0, 0, 0]},
        "d1": {"origin": [-3, 1, 0], "offset": [-2, 0, 0.5], "plant": {"mass": 1.2}},
    }
    return content


def test_a_drone_hovers_where_it_starts_and_flies_on_a_twist(ros):
    team = write_team(ros.folder, pair() | {"autostart": False})
    truth, run = Truth(ros, ["d0", "d1"]), ros.ddc("run", team, "--gazebo")

    def places(name, seconds):
        wait_for(lambda: truth.now > 0, lambda: run.stderr)
        since = truth.now
        wait_for(lambda: truth.now > since + seconds, lambda: run.stderr)
        return truth.places(name, since, since + seconds)

    assert np.abs(places("d0", 1) - [0, 0, 2]).max() < 0.005
    assert np.abs(places("d1", 1) - [-3, 1, 2]).max() < 0.005
    gazebo = Gazebo.find()
    own = {key: ros.environment[key] for key in ("GZ_IP", "GZ_PARTITION")}
    twist = "-m", "gz.msgs.Twist", "-p", "linear: {x: 0.5, z: 0.2}"
    command = gazebo.command, "topic", "-t", "/d0/cmd_vel", *twist

    def velocity():
        subprocess.run(command, env=gazebo.environment | own, check=True, timeout=60)
        return 20 * np.diff(places("d0", 0.5), axis=0).mean(axis=0)

    wait_for(lambda: velocity() == pytest.approx([0.46, 0, 0.2], abs=0.02), "no steady flight", 60)


@pytest.mark.acceptance
def test_a_follower_learns_on_gazebos_multicopter_and_takes_its_place(ros):
    content = pair()
    content["safety"] = {"neighbour_timeout": 3}
    content["defaults"]["driver"] |= {"odom_timeout": 2, "command_timeout": 2}
    truth = Truth(ros, list(content["robots"]))
    run = ros.ddc("run", write_team(ros.folder, content), "--gazebo", "--steps=150", "--json")
    result = run.end(seconds=400).json()
    assert (result["certified"], result["converged"]) == (True, True)
    assert result["true_error"] < STANDING
    slot = content["robots"]["d1"]["offset"]
    assert truth.error("d0", [slot], truth.now - 1, truth.now) < STANDING
    assert truth.lowest() >= content["defaults"]["driver"]["min_height"]
