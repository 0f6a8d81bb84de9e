"""What several models use: readers of their data, Bayesian sampling, random streams and citations."""
