"""The elements themselves. Without one of these hooks, `install` refuses."""
