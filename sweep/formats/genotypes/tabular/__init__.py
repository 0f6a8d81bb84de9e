"""What the formats with columns share: their cells, the role of each column, and the calls that follow.

Only `genotypes` and its `readers` use this folder.

For other folders: `alleles`, `cells`, `decoding`, `loci`, `samples`, `table`, `titles`.
"""
