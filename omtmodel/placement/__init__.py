"""Choosing the centers, and moving them to where they cost less."""
