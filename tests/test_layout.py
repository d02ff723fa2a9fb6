from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_no_folder_holds_more_than_25_modules():
    modules = [file for top in ("raymap", "tests", "benchmarks") for file in (ROOT / top).rglob("*.py")]
    folder, count = Counter(file.parent for file in modules).most_common(1)[0]
    assert count <= 25, f"sort {folder} into sub-packages"
