from pathlib import Path

import pytest

from raymap import InputError
from raymap.formats.files.atomic import staged_directory


def test_no_file_changes_while_a_program_has_one_open(tmp_path, monkeypatch):
    """As on Windows, where an open file can be neither moved nor replaced."""
    names = ("a.png", "links.csv", "z.html")
    replace = Path.replace

    def locked(file, target):
        if Path(target) == tmp_path / "links.csv":
            raise PermissionError(13, "Access is denied")
        return replace(file, target)

    for name in names:
        (tmp_path / name).write_text("old")
    monkeypatch.setattr(Path, "replace", locked)
    with (
        pytest.raises(InputError, match=r"links\.csv: .*Close the program"),
        staged_directory(tmp_path) as scratch,
    ):
        for name in names:
            (scratch / name).write_text("new")
    assert [(tmp_path / name).read_text() for name in names] == ["old"] * 3
