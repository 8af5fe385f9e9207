"""The lowest nonzero eigenvalues of (curl u / mu, curl v) = lambda (eps u, v).

The methods are SLEPc's: Krylov-Schur with a shift, after Stewart (SIAM J. Matrix Anal. Appl. 23,
2002), and with no factors LOBPCG, after Knyazev (SIAM J. Sci. Comput. 23, 2001).
"""
