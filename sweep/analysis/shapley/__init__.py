"""Shapley effects, and Kucherenko's S1 and ST, of an emulator whose factors may depend on each other.

`population` draws the factors again given some of them, `coalitions` chooses which to hold, and `effects` turns the
changes in the emulator into shares of its variance.

For other folders: `effects`.
"""
