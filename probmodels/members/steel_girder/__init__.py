"""Corroding steel girders."""
