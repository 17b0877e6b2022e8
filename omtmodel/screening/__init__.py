"""The screened LP: scans of the points, an estimate of the prices, a small LP, and pricing."""
