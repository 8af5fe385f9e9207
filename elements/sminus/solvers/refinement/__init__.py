"""Iterative refinement, x <- x + S (b - A x), around any solver S.

A solve is judged by its componentwise backward error, after Oettli and Prager (Numer. Math. 6,
1964). docs/solvers.md states the test.
"""
