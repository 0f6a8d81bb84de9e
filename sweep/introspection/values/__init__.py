"""Parameter values: their kinds, what makes two of them the same, and how they are shown and stored.

Other folders import the names below from the folder itself.

For other folders: `containers`, `datafiles`, `dates`.
"""

from sweep.introspection.values.columns import LARGEST_EXACT_INTEGER, as_numbers, column
from sweep.introspection.values.containers import items_in, map_files, map_items
from sweep.introspection.values.datafiles import DataFile
from sweep.introspection.values.identities import identity, is_moved, label, number_types, shown
from sweep.introspection.values.kinds import DEFAULT, Gap, ObjectValue, from_numpy, is_number
from sweep.introspection.values.records import from_record, to_record
from sweep.introspection.values.text import Text, split_at_commas

__all__ = [
    "DEFAULT",
    "LARGEST_EXACT_INTEGER",
    "DataFile",
    "Gap",
    "ObjectValue",
    "Text",
    "as_numbers",
    "column",
    "from_numpy",
    "from_record",
    "identity",
    "is_moved",
    "is_number",
    "items_in",
    "label",
    "map_files",
    "map_items",
    "number_types",
    "shown",
    "split_at_commas",
    "to_record",
]
