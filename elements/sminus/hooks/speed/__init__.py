"""Quicker kernels for our elements. Without one of these hooks, `install` warns and goes on."""
