"""The `graphmp` command. Each command imports what is heavy only when it runs: help is quick."""

from pipeline.cli.app import main
