"""Sensitivity indices of a Morris, Sobol, elasticity or Latin hypercube design.

`layout` reads the design, `response` arranges an output by it, `estimators` computes, and `indices` labels.

For other folders: `caveats`, `estimators`, `layout`, `meanings`, `response`.
"""
