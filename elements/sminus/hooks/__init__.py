"""Every change that `install` makes to Firedrake, in folders by what is lost without it.

Each folder's `table` lists its hooks. `gate` decides whether a call is ours, and `install` what
happens when a name is missing.
"""
