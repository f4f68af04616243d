"""The coordinator and the executor: state machines with no clock, thread or socket."""
