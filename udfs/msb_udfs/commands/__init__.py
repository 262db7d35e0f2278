"""The subcommands of `msb`: each module has `add_commands(subparsers)`."""
