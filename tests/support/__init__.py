"""What several test files share: oracles, instances and users' costs. No test imports another."""
