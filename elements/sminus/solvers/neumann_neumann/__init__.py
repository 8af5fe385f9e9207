"""The Neumann-Neumann method with one subdomain for each cell, for a (du, dv) + b (u, v).

    N = sum over the cells of R^T W A_cell^-1 W R

R restricts to a cell, and W is that cell's share of the diagonal. See Toselli and Widlund, Domain
Decomposition Methods (Springer, 2005). A cell is taken to be a box, and cells of about one shape
share one inverse. Nothing is assembled above the lowest order.
"""
