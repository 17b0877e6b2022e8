"""How work is compiled, spread over threads and kept on time."""
