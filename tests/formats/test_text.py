import codecs

import pytest

from sweep.errors import InputError
from sweep.formats.text import decode, read_bytes, read_text

TEXT = "site\n« Écrehous créée » – l’œuf, 5 €\nConceição, Año, Città\n————\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_endings(encoding, ending):
    assert decode(TEXT.replace("\n", ending).encode(encoding), "f") == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("site\nВолга\n".encode("cp1251"), "line 2 is in an encoding other than"),
        ("site\n\n长江口\n".encode("gbk"), "line 3 is in an encoding other than"),
        ("Pérols\n".encode() + "Cádiz\n".encode("cp1252"), "line 1 is in UTF-8, but another part"),
        (codecs.BOM_UTF8 + "Cádiz\n".encode("cp1252"), "line 1 is in UTF-8, but another part"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\x08\x81\x8d\x90" * 9, "is not text"),
    ],
)
def test_text_is_never_garbled(content, message):
    with pytest.raises(InputError, match=message):
        decode(content, "f")


def test_files_that_cannot_be_read(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    (tmp_path / "large").write_bytes(bytes(3_000_000))
    with pytest.raises(InputError, match="has 3 MB: the limit is 2 MB"):
        read_bytes(tmp_path / "large", 2_000_000)
