"""What the user asks for, and its checking against the model before anything runs.

`request` holds what was asked, `model_loader` finds the model, and `validation` makes a study of the two.

For other folders: `commands`, `exclusions`, `former_defaults`, `model_loader`, `number_types`, `program_values`,
`request`, `validation`.
"""
