"""MkDocs hooks. The manual reads as it is in the repository; these add the pages that stand outside docs/."""

import re
from pathlib import Path

from mkdocs.structure.files import File
from reference import reference

ROOT = Path(__file__).resolve().parents[2]
_BESIDE_DOCS = (
    "validation/*.md",
    "validation/*.png",
    "validation/*.csv",
    "tests/public_surface.txt",
    "LICENSE",
)


def on_files(files, config):
    files.append(File.generated(config, "index.md", abs_src_path=str(ROOT / "README.md")))
    for pattern in _BESIDE_DOCS:
        for path in sorted(ROOT.glob(pattern)):
            files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, page, **_):
    """In the site, docs/ is the top folder."""
    markdown = re.sub(r"\]\((\.\./)?docs/", r"](\1", markdown)
    if "/" not in page.file.src_uri:
        markdown = markdown.replace("](../README.md", "](index.md").replace("](../", "](")
    if page.file.src_uri == "api.md":
        markdown = markdown.replace("<!-- reference -->", reference())
    return markdown
