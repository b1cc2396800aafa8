"""Looks at a command line that failed, to name the mistake behind it."""
