"""The vineyard command, one module a subcommand."""
