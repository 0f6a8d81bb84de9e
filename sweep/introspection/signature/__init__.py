"""A function's parameters, and the checking of values against them."""
