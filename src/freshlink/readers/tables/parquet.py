"""Parquet files, through the optional pyarrow."""

import io
from importlib import import_module

import pandas as pd

from freshlink.errors import InputError
from freshlink.readers.tables.table import MAX_CELLS, MAX_COLUMNS


def parquet_frame(data: bytes, origin: str, max_bytes: int) -> pd.DataFrame:
    """Return a file's table, unless its footer says that it is too large."""
    try:
        parquet = import_module("pyarrow.parquet")
    except ImportError as error:
        raise InputError(
            f"{origin}: is a Parquet file; to read it, run: pip install 'freshlink[parquet]'"
        ) from error
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        footer = file.metadata
        groups = map(footer.row_group, range(footer.num_row_groups))
        if sum(group.total_byte_size for group in groups) > max_bytes:
            raise InputError(f"{origin}: unpacks to more than {max_bytes / 2**20:g} MiB")
        if footer.num_columns > MAX_COLUMNS or footer.num_columns * footer.num_rows > MAX_CELLS:
            raise InputError(
                f"{origin}: has more than {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells"
            )
        frame: pd.DataFrame = file.read(use_threads=False).to_pandas(use_threads=False)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # pyarrow's errors derive from most of Python's
        raise InputError(f"{origin}: not a readable Parquet file: {error}") from error
    return frame
