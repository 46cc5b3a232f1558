"""Eight-point Gauss-Legendre quadrature on [0, 1]."""

from numpy.polynomial.legendre import leggauss

_nodes, _weights = leggauss(8)
GAUSS_NODES = (_nodes + 1) / 2
GAUSS_WEIGHTS = _weights / 2
