"""Decides whether runs can be trusted: old ones before they are reused, and new ones once they are made."""
