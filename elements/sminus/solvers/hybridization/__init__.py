"""Hybridization of mixed Poisson, after Arnold and Brezzi (RAIRO M2AN 19, 1985).

The flux is broken, and multipliers on the faces make it continuous. With A the matrix of the broken
problem and C that of the jumps, they solve C A^-1 C^T m = C A^-1 f, and A is inverted cell by cell.
"""
