"""Parquet, turned into comma-separated text, so that it is understood as any other table is."""

import io

import pandas as pd

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import limits


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and b"\0" in data[:4096]


def parquet_as_csv(data: bytes) -> bytes:
    try:
        import pyarrow  # type: ignore[import-untyped,unused-ignore]
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            'Parquet needs the "parquet" extra: run pip install ".[parquet]" in the source folder, or export as CSV.'
        ) from None
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        rows, columns = file.metadata.num_rows, file.metadata.num_columns
        if (
            rows > limits.MAX_LINES
            or columns > limits.MAX_COLUMNS
            or rows * columns > limits.MAX_PARQUET_CELLS
        ):
            raise InputError(
                f"the table has {rows:,} rows and {columns:,} columns, which is over the limits. Split it."
            )
        return frame_as_csv(file.read().to_pandas())
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError):
        raise InputError("the Parquet file is damaged or cut short. Export it again.") from None


def frame_as_csv(frame: pd.DataFrame) -> bytes:
    # pandas keeps the dates in the index; an unnamed index of whole numbers only counts the rows.
    counts_rows = frame.index.name is None and frame.index.dtype.kind in "iu"
    return frame.to_csv(index=not counts_rows, lineterminator="\n").encode(errors="replace")
