"""Starting clusters, and joining those that run already."""
