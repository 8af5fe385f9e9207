"""The auxiliary space method of Hiptmair and Xu (SIAM J. Numer. Anal. 45, 2007).

For an operator A on k-forms, it applies these three terms in one symmetric, multiplicative sweep:

    S + P (P^T A P)^-1 P^T + D (D^T A D)^-1 D^T

S is a smoother. P includes the lowest-order (vector) H1 space, which gets algebraic multigrid. D is
the derivative of the (k-1)-forms, the potentials, which get the same sweep.
"""
