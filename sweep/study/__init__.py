"""A sweep from request to dataset: joins the model, the design, the engine and the store."""
