"""Mesh files. Only `firedrake_mesh` needs Firedrake."""
