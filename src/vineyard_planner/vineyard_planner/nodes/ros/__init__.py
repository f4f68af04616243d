"""What all nodes share: the base node, QoS, message conversions and lock step."""
