"""The child processes in which runs execute: what they are sent, and how they are watched and ended.

For other folders: `janitor`, `launch`, `next_plan`, `payload`, `supervisor`.
"""
