"""A simulated cart on a rail, for the tutorials. `python cart.py > cart.csv` records its log."""

import math
import random
from collections import deque

PERIOD = 0.1  # seconds
TOP_SPEED = 1.2  # m/s at full throttle
LAG = 0.6  # seconds
DELAY = 2  # periods before a throttle acts


class Cart:
    """Stands in for a machine of your own. Nothing that learns from it reads its constants."""

    def __init__(self, position=0.0, seed=0):
        self._position, self._speed = position, 0.0
        self._on_the_way = deque([0.0] * DELAY)
        self._noise = random.Random(seed)

    def measure(self):
        """The position in m and the speed in m/s, as noisy sensors give them."""
        noise = self._noise
        return self._position + noise.gauss(0, 0.001), self._speed + noise.gauss(0, 0.005)

    def drive(self, throttle):
        """Apply a throttle from -1 to 1, and let one period pass."""
        self._on_the_way.append(max(-1.0, min(1.0, throttle)))
        goal = TOP_SPEED * self._on_the_way.popleft()
        change = (goal - self._speed) * -math.expm1(-PERIOD / LAG)
        self._position += goal * PERIOD - change * LAG
        self._speed += change


def record(steps=600):
    """Print a CSV file of the cart under a throttle that changes often, and at random."""
    cart, chance, throttle = Cart(), random.Random(1), 0.0
    print("time_s,position_m,speed_mps,throttle,battery_v")
    for step in range(steps):
        if chance.random() < 0.4:
            throttle = round(chance.uniform(-0.6, 0.6), 2)
        position, speed = cart.measure()
        battery = 12.6 - 0.0002 * step - 0.3 * abs(throttle)
        print(f"{step * PERIOD:.1f},{position:.4f},{speed:.3f},{throttle:.2f},{battery:.2f}")
        cart.drive(throttle)


if __name__ == "__main__":
    record()
