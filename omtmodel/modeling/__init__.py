"""The linear program, written in modeling languages."""
