"""The child processes in which runs execute: what they are sent, and how they are watched and ended."""
