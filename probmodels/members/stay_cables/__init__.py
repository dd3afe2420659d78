"""Corrosion fatigue of stay cables."""
