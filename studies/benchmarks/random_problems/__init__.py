"""Generators of random reliability problems, each from a seed to a case with an exact pf."""
