"""Fatigue of a welded detail under trucks."""
