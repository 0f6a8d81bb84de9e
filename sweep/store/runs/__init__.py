"""Which runs the shards hold, and the shape that their outputs take together. Start at `ledger`.

For other folders: `cautions`, `code_versions`, `layout`, `ledger`, `output_shapes`, `precision`.
"""
