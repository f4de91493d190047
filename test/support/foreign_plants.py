"""Somebody else's linear plants, written from docs/topics.md alone.

The argument is JSON: [A, B, {name: first state}].
"""

import json
import sys

import numpy as np
import rclpy
from ddc_msgs.msg import Command, Measurement
from rclpy.executors import ExternalShutdownException


def add_plant(node, name, A, B, start):
    measurement = Measurement(step=0, state=[float(x) for x in start])
    measurement.applied_input = [0.0] * B.shape[1]
    publisher = node.create_publisher(Measurement, f"/{name}/measurement", 10)

    def step(command):
        if command.step == measurement.step:
            measurement.state = (A @ measurement.state + B @ command.input).tolist()
            measurement.applied_input = command.input
            measurement.step += 1
            publisher.publish(measurement)

    node.create_subscription(Command, f"/{name}/command", step, 10)
    node.create_timer(0.2, lambda: publisher.publish(measurement))


if __name__ == "__main__":
    A, B, starts = json.loads(sys.argv[1])
    rclpy.init()
    plants = rclpy.create_node("foreign_plants")
    for name, start in starts.items():
        add_plant(plants, name, np.array(A), np.array(B), start)
    try:
        rclpy.spin(plants)
    except (KeyboardInterrupt, ExternalShutdownException):
        sys.exit()
