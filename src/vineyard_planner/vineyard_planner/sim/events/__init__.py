"""The event simulator: the real executor and coordinator, against sampled travel times."""
