"""The `fimd` command, one module per subcommand."""
