"""Which runs the shards hold, and the shape that their outputs take together. Start at `ledger`.

For other folders: `cautions`, `layout`, `ledger`, `output_shapes`, `precision`.
"""
