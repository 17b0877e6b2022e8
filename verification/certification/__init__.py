"""Certification runs: answers held against the baselines and the claims of the paper."""
