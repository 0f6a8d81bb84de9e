"""What the user asks for, and its checking against the model before anything runs."""
