"""Sensitivity indices of a Morris, Sobol, eFAST, elasticity or Latin hypercube design.

`layout` reads the design, `response` arranges an output by it, and `indices` labels. `estimators`
computes, as do `fourier` for eFAST and `distributions` for delta and PAWN.

For other folders: `caveats`, `coverage`, `distributions`, `estimators`, `fourier`, `layout`, `meanings`, `response`.
"""
