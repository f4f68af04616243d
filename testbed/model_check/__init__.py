"""A bounded model checker for the real coordinator and executors: see its page in the docs."""
