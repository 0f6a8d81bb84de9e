"""Which runs the shards hold, and the shape that their outputs take together."""
