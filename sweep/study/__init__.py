"""A sweep from request to dataset: joins the model, the design, the engine and the store.

For other folders: `activity`, `api`, `findings`, `posterior_draws`, `progress`, `questions`, `request_kinds`,
`settings`.
"""
