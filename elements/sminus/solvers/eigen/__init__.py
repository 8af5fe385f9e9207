"""The lowest nonzero eigenvalues of (curl u / mu, curl v) = lambda (eps u, v).

The method is SLEPc's LOBPCG, after Knyazev (SIAM J. Sci. Comput. 23, 2001).
"""
