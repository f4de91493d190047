"""Proofs of a rate, for one model or for a set."""
