"""The numerical work of `ne_simulation`: a population, its inheritance, samples of it and the estimates from them.

For other folders: `estimates`, `fieldwork`, `genetic_map`, `population`, `sampling`.
"""
