"""Damaged copies of a file, for fuzzing its reader."""

PIECES = [
    *(bytes([byte]) for byte in b',;\t|"\n\r .-#*0\x00\xe9\xff'),
    *b"NA Total year 1e999 1,234 1.500 inf TRUE 03/04/2005 2000/01 1999.5 time se sep=; Note: %".split(),
    b"9" * 30,
    b",,,",
    "²".encode(),
]


def mutated(content, random, most_changes=4):
    for _ in range(random.randint(1, most_changes)):
        lines = content.splitlines(keepends=True) or [b""]
        position, line = random.randrange(len(content) + 1), random.randrange(len(lines))
        match random.randrange(7):
            case 0:
                content = content[:position] + random.choice(PIECES) + content[position:]
            case 1:
                content = content[:position] + content[position + random.randint(1, 12) :]
            case 2:
                content = b"".join([*lines[:line], random.choice(lines), *lines[line:]])
            case 3:
                content = b"".join(lines[:line] + lines[line + random.choice([1, 1, 1, 99]) :])
            case _:
                cells = lines[line].rstrip(b"\n").split(b",")
                cells[random.randrange(len(cells))] = random.choice([b"", *PIECES])
                content = b"".join([*lines[:line], b",".join(cells) + b"\n", *lines[line + 1 :]])
    return content
