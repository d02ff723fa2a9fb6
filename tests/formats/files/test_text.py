import os

import pytest

from raymap import InputError, RaymapWarning
from raymap.formats.files.text import read_text

TEXT = "Küche,12 m²\nBüro,9 m²\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_unicode_encodings_and_line_endings(tmp_path, mark, encoding, ending):
    file = tmp_path / "a.txt"
    file.write_bytes((mark + TEXT.replace("\n", ending)).encode(encoding))
    assert read_text(file) == TEXT


def test_a_legacy_code_page_is_read_and_named(tmp_path):
    file = tmp_path / "a.txt"
    file.write_bytes(TEXT.encode("cp1252"))
    with pytest.warns(RaymapWarning, match="Windows-1252"):
        assert read_text(file) == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\x01\x01IHDR", "not a text file"),
        ("abc".encode("utf-16")[:-1], "cut short"),
    ],
)
def test_unreadable_content(tmp_path, content, cause):
    file = tmp_path / "a.txt"
    file.write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.txt: .*{cause}"):
        read_text(file)


def test_a_stray_byte_spoils_no_other_letter(tmp_path):
    file = tmp_path / "a.txt"
    file.write_bytes(TEXT.encode() + b"caf\xe9")
    with pytest.warns(RaymapWarning):
        assert read_text(file) == TEXT + "café"


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_no_permission(tmp_path):
    file = tmp_path / "a.txt"
    file.write_text("x")
    file.chmod(0)
    if os.access(file, os.R_OK):
        pytest.skip("this user may read anything")
    with pytest.raises(InputError, match="no permission"):
        read_text(file)
