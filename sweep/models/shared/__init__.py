"""What several models use: readers of their data, Bayesian sampling, random streams and citations.

For other folders: `bayes`, `cells`, `citations`, `genotype_files`, `genotype_screening`, `signatures`, `stock_tables`,
`streams`, `table_reading`.
"""
