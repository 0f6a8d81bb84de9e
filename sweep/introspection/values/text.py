"""Values as they were typed, before anything is known of their type."""

from pathlib import Path


class Text(str):
    """A value as typed on the command line or in a table. The parameter's type decides what it means."""

    folder = Path()  # from which it may name a file

    def within(self, folder: Path) -> "Text":
        """Sets the folder from which this text may name a file, and returns the text."""
        self.folder = folder
        return self


def split_at_commas(text: str) -> list[str]:
    """Splits text at its commas, except for those in brackets of any kind or in double quotes."""
    parts = [""]
    depth = 0
    is_quoted = False
    for character in text:
        if character == '"':
            is_quoted = not is_quoted
        elif character in "([{" and not is_quoted:
            depth += 1
        elif character in ")]}" and not is_quoted:
            depth = max(depth - 1, 0)

        if character == "," and depth == 0 and not is_quoted:
            parts.append("")
        else:
            parts[-1] += character
    return parts
