"""Formulas, their derivatives, regions, barriers and the reference solver."""
