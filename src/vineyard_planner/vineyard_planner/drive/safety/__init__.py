"""What keeps a robot off others: beacons, claims, the obstacle monitor and the watchdog."""
