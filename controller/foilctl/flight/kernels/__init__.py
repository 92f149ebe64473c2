"""The compiled part of a tick."""
