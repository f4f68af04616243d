"""Every quality of service that the nodes use."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy


def _profile(depth: int, reliable: bool = True, kept: bool = False) -> QoSProfile:
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if kept else DurabilityPolicy.VOLATILE,
    )


LATCHED = _profile(1, kept=True)
"""The present state of something. A late joiner gets it too."""

HISTORY = _profile(100, kept=True)
"""Rare events, of which a late joiner gets the recent ones."""

RELIABLE = _profile(100)
"""Streams that several nodes write to."""

RADIO = _profile(200, reliable=False)
"""The fleet's own traffic. It repeats what matters, and a resent old message helps nobody."""

SENSOR = _profile(100, reliable=False)
"""Matches any driver, whether or not it publishes reliably. It holds a cycle of the fastest IMU."""

ODOMETRY = _profile(10)
"""As Clearpath publishes it."""

COMMAND = _profile(1)
"""cmd_vel: Clearpath's multiplexer listens reliably, and only the newest command counts."""

CLOCK = _profile(1, reliable=False)
"""As rclpy's time source listens."""
