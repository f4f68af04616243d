"""The pre-mission check: each robot examines itself, and the operator collects the findings."""
