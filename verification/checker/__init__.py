"""The proof of lower ≤ c^Z ≤ upper. It calls no solver. Start at `proof.py`."""
