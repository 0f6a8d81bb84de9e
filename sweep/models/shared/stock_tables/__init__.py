"""From the files that people have to the columns of a fit: years, layouts, roles, standard errors and outliers.

For other folders: `index_errors`, `outliers`, `selection`, `series`, `sources`, `timing`, `years`.
"""
