"""The `graphmp` command. To keep --help quick, each subcommand imports slow modules as it runs."""

from pipeline.cli.app import main
