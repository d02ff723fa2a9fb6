"""What a user may say about a map file, beyond its name."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """See `raymap.load` for what each means."""

    floor: str | None = "concrete"
    ceiling: str | None = "concrete"
    merge_faces: bool = True
