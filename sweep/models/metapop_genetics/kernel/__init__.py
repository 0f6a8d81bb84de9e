"""The numerical work of `metapop_genetics`.

For other folders: `loci`.
"""
