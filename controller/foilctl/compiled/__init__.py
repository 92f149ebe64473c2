"""How foilctl uses numba: the decorators, their cache, and the records that kernels share with Python."""
