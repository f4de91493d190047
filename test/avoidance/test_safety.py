"""The filter, the detour and the watchdogs alone."""

import math

import numpy as np
import pytest

from ddc_consensus.avoidance.filter import CAUTION, SLACK
from ddc_consensus.robot.watchdogs import GrowthWatchdog
from support.plane import Base, Detour, Fence, Obstacle, SafetyFilter, StrayWatchdog, at, dot

WHEELS = Base(max_speed=0.22, max_turn_rate=2.84)
SLIDER = Base(type="holonomic", max_speed=0.22)
TIMES = np.arange(0, 12, 0.1)


def filter_for(base, others=10):
    return SafetyFilter(base, 0.3, 0.7, others)


def test_a_safe_command_passes_unchanged():
    result = filter_for(WHEELS).apply(0.2 + 0.05j, at(WHEELS), [Obstacle("far", 3, 0)])
    assert result == (0.2 + 0.05j, "", True)


def test_a_base_at_min_distance_may_turn_and_leave_but_not_close_in():
    safety, other = filter_for(WHEELS), [Obstacle("tb2", 0.3, 0)]
    result = safety.apply(0.15 + 0.1j, at(WHEELS), other)
    assert (result.velocity, result.cause) == (pytest.approx(0.1j, abs=1e-3), "tb2")
    assert safety.apply(-0.2, at(WHEELS), other).velocity == -0.2


def test_the_change_is_the_least_that_a_search_of_all_commands_finds():
    safety, stream = filter_for(SLIDER), np.random.default_rng(1)
    axis = np.linspace(-0.22, 0.22, 441)
    grid = (axis + 1j * axis[:, np.newaxis]).ravel()
    grid = grid[np.abs(grid) <= 0.22 * math.cos(math.pi / 12)]
    changed = 0
    for _ in range(40):
        centres = stream.uniform(0.3, 0.6, 10) * np.exp(1j * stream.uniform(0, math.tau, 10))
        wanted = complex(0.2 * np.exp(1j * stream.uniform(0, math.tau)))
        own = at(SLIDER, yaw=stream.uniform(-3, 3))
        result = safety.apply(wanted, own, [Obstacle("other", c, 0) for c in centres.tolist()])
        safe = grid
        for centre in centres:
            most = CAUTION / 0.7 * (abs(centre) - 0.3)
            safe = safe[dot(safe, centre / abs(centre)) <= most]
            assert dot(result.velocity, centre / abs(centre)) <= most + 1e-3
        assert abs(result.velocity - wanted) <= np.abs(safe - wanted).min() + 1e-3
        changed += result.velocity != wanted
    assert changed > 30


def test_a_base_that_is_too_close_backs_away():
    result = filter_for(WHEELS).apply(0j, at(WHEELS), [Obstacle("tb2", 0.2, 0)])
    assert result.velocity == pytest.approx(-CAUTION / 0.7 * (0.1 - SLACK * 0.3), abs=1e-3)


@pytest.mark.parametrize("centres", [(0.2, -0.2), (0.2j,)], ids=["sandwiched", "alongside"])
def test_with_no_safe_command_the_base_stops_and_the_filter_still_works_afterwards(centres):
    safety = filter_for(WHEELS)
    result = safety.apply(0.1 + 0.1j, at(WHEELS), [Obstacle("tb2", c, 0) for c in centres])
    assert result == (0j, "tb2", False)
    again = safety.apply(0.1 + 0.1j, at(WHEELS), [Obstacle("tb2", 0.3, 0)])
    assert again.velocity == pytest.approx(0.1j, abs=1e-3)


def test_speed_and_doubt_each_leave_less_room():
    def allowed(own_speed=0.0, other_speed=0.0, doubt=0.0):
        other = Obstacle("tb2", 0.5, other_speed, doubt)
        return filter_for(WHEELS).apply(0.22, at(WHEELS, speed=own_speed), [other]).velocity.real

    assert max(allowed(0.1), allowed(other_speed=-0.1), allowed(doubt=0.1)) < allowed() - 0.05
    assert allowed(doubt=5) == pytest.approx(0, abs=1e-3)


def test_a_base_at_its_fence_goes_no_further_out():
    result = filter_for(SLIDER, 0).apply(0.1 + 0.1j, at(SLIDER, x=0.4), [], Fence(0, 0.4))
    assert result.velocity == pytest.approx(0.1j, abs=1e-3)
    assert "radius" in result.cause


def standing(*centres):
    return [Obstacle("other", centre, 0) for centre in centres]


def test_a_detour_passes_a_robot_dead_ahead_on_the_right():
    velocity = Detour(SLIDER, 0.3, 0.7).steer(0.2, at(SLIDER), 3, 0, standing(0.6))
    assert 0.6 * velocity.imag / abs(velocity) < -0.3


@pytest.mark.parametrize(
    ("slot", "centre"), [(0.2, 0.7), (3, 0.3 + 0.5j), (3, -0.35), (0.01, 0.33)]
)
def test_a_robot_beyond_the_slot_or_off_the_way_causes_no_detour(slot, centre):
    assert Detour(SLIDER, 0.3, 0.7).steer(0.2, at(SLIDER), slot, 0, standing(centre)) is None


def test_a_detour_leads_out_of_a_pocket_of_robots():
    pocket = [0.45 * np.exp(1j * angle) for angle in (-1.8, -0.9, 0, 0.9, 1.8)]
    detour, place = Detour(SLIDER, 0.3, 0.7), 0j
    for _ in range(300):
        wanted = SLIDER.limited(2 - place)
        velocity = detour.steer(wanted, at(SLIDER, place.real, place.imag), 2, 0, standing(*pocket))
        place += 0.1 * (wanted if velocity is None else velocity)
        assert np.abs(place - np.array(pocket)).min() > 0.3
    assert abs(2 - place) < 0.01


@pytest.mark.parametrize(
    "errors",
    [
        0.01 * 1.03 ** (10 * TIMES),
        0.02 * TIMES,
        np.abs(0.01 * np.exp(0.4 * TIMES) * np.sin(6 * TIMES)),
    ],
    ids=["exponential", "steady", "swinging"],
)
def test_the_growth_watchdog_trips_on_an_error_that_keeps_growing(errors):
    watchdog = GrowthWatchdog(30, 0.02)
    assert any(map(watchdog.trips, errors))


@pytest.mark.parametrize(
    "errors",
    [
        np.abs(np.random.default_rng(0).normal(0, 0.01, 20_000)),
        np.exp(-TIMES),
        0.2 * (1 - np.exp(-np.maximum(TIMES - 4, 0))),
        0.2 * (TIMES > 5),
        0.001 * TIMES,
    ],
    ids=["noise", "falling", "settling", "step", "below the threshold"],
)
def test_the_growth_watchdog_lets_other_errors_be(errors):
    watchdog = GrowthWatchdog(30, 0.02)
    assert not any(map(watchdog.trips, errors))


@pytest.mark.parametrize(("response", "trips"), [(1, False), (0.8, False), (0, True), (-1, True)])
def test_the_stray_watchdog_tells_a_slow_base_from_a_dead_or_reversed_one(response, trips):
    watchdog, place, speed, tripped = StrayWatchdog(3, 0.1, 0.7), 0.0, 0.0, False
    for now in TIMES:
        command = 0.22 if now % 8 < 4 else -0.22
        speed += (1 - math.exp(-0.1 / 0.6)) * (response * command - speed)
        place += 0.1 * speed
        tripped |= watchdog.trips(at(SLIDER, x=place, speed=speed), command, now)
    assert tripped == trips
