"""The files of a results folder, and how they are written safely.

For other folders: `atomic`, `container`, `folder`, `kept_files`, `manifest`, `plans`, `shards`.
"""
