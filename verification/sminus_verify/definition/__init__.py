"""The mathematics that every implementation is held to. Nothing here imports `sminus`."""
