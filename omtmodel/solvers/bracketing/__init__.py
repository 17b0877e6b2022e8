"""Bounds on the transport cost without centers. Start at `multiscale.py`."""
