"""The command line. Commands parse, call the library and print; they import it only when they run."""

from asr_rescore.cli.app import main

__all__ = ["main"]
