"""The `ddc` command: its subcommands, each importing only what it needs."""
