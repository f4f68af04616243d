"""From moisture samples and field geometry to a map."""
