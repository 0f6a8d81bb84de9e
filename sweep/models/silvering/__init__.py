"""Silvering curves of the European eel, fitted to samples (Bevacqua et al. 2006)."""
