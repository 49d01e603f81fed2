"""The work behind each subcommand of `twowh`."""
