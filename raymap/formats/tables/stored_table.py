"""Reading back a result table that this process has written."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from raymap.errors import InputError
from raymap.formats.tables.csv_writer import unguarded

_CHUNK_ROWS = 100_000


class StoredTable:
    """A CSV or Parquet file, with the types of its columns."""

    def __init__(self, path: Path, types: Mapping[Any, Any], rows: int) -> None:
        self.path, self.types, self.rows = path.resolve(), dict(types), rows
        self._stamp = self._stamp_now()

    def read(self) -> pd.DataFrame:
        return pd.concat(self.chunks(), ignore_index=True)

    def chunks(self) -> Iterator[pd.DataFrame]:
        """At least one, which may have no rows."""
        if self._stamp_now() != self._stamp:
            raise InputError(
                f"{self.path} has been changed or removed since this result was written to it. "
                "Read the file with pandas, or give each run a folder of its own."
            )
        if self.rows == 0:
            return iter([pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in self.types.items()})])
        return self._parquet_chunks() if self.path.suffix == ".parquet" else self._csv_chunks()

    def _stamp_now(self) -> tuple[int, int] | None:
        try:
            status = self.path.stat()
        except OSError:
            return None
        return status.st_size, status.st_mtime_ns

    def _parquet_chunks(self) -> Iterator[pd.DataFrame]:
        import pyarrow.parquet as pq

        with pq.ParquetFile(self.path) as file:
            for group in range(file.num_row_groups):
                yield file.read_row_group(group).to_pandas()

    def _csv_chunks(self) -> Iterator[pd.DataFrame]:
        texts = [name for name, kind in self.types.items() if not pd.api.types.is_numeric_dtype(kind)]
        with pd.read_csv(
            self.path,
            dtype=self.types,
            keep_default_na=False,  # "NA" can be a name.
            na_values={name: [""] for name in self.types if name not in texts},
            chunksize=_CHUNK_ROWS,
        ) as reader:
            for chunk in reader:
                for name in texts:
                    if chunk[name].str.startswith("'").any():
                        chunk[name] = chunk[name].map(unguarded)
                yield chunk
