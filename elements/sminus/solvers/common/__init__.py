"""What the methods share: the problem behind a PC, its spaces and cells, and PETSc's parts."""
