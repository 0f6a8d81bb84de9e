"""Makes a result of a table of runs that were made elsewhere.

Start at `api`. `source` reads the table, `plain` or `exported` finds its dimensions, and `arrays` fills them.

For other folders: `api`, `plain`.
"""
