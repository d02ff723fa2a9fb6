"""Writing result tables as Parquet."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

_GROUP_ROWS = 1 << 17
_REPEATING = ("tx", "x", "y", "z", "frequency_ghz", "interactions")


@contextmanager
def parquet_writer(path: Path, metadata: Mapping[str, str]) -> Iterator[Callable[[pd.DataFrame], None]]:
    """Gives a function that takes a table's rows in turn. The bytes do not depend on how the rows are cut up."""
    waiting: list[pa.Table] = []
    writer, waiting_rows = None, 0

    def flush(is_last: bool) -> None:
        nonlocal writer, waiting_rows
        rows = pa.concat_tables(waiting)
        writer = writer or opened.enter_context(
            pq.ParquetWriter(
                path,
                rows.schema.with_metadata(dict(metadata)),
                compression="zstd",
                use_dictionary=[name for name in _REPEATING if name in rows.column_names],
            )
        )
        waiting_rows = 0 if is_last else len(rows) % _GROUP_ROWS
        for start in range(0, len(rows) - waiting_rows, _GROUP_ROWS):
            writer.write_table(rows.slice(start, _GROUP_ROWS).combine_chunks())
        waiting[:] = [rows.slice(len(rows) - waiting_rows)]

    def write(frame: pd.DataFrame) -> None:
        nonlocal waiting_rows
        waiting.append(_table(frame))
        waiting_rows += len(frame)
        if waiting_rows >= _GROUP_ROWS:
            flush(False)

    with ExitStack() as opened:
        yield write
        flush(True)


def _table(frame: pd.DataFrame) -> pa.Table:
    columns = {str(name): pa.array(column, from_pandas=True) for name, column in frame.items()}
    # Which type a text gets depends on the version of pandas, and on whether there are any rows.
    return pa.table(
        {
            name: column.cast(pa.string()) if column.type in (pa.null(), pa.large_string()) else column
            for name, column in columns.items()
        }
    )
