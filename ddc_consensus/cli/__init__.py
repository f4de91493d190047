"""The `ddc` command: one module for each subcommand."""
