"""Reinforced concrete members whose bars corrode."""
