"""Routes that irrigate and sample in one trip."""
