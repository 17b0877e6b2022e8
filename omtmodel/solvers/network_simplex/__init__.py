"""The network simplex method for transport problems, on a basis that is kept between solves."""
