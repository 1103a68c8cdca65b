"""How large a file may be. Each limit is well above real trials, and checked before the memory is taken."""

from mixedmi.messages import InputError

MAX_FILE_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 1000 * 2**20
MAX_READER_BYTES = 4 * 2**30
MAX_CELLS = 50_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_ARCHIVE_TABLES = 100


def check_file_size(size: int, unpacked: bool = False) -> None:
    if size == 0:
        raise InputError("It is empty.")
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"It {'unpacks to more' if unpacked else 'is larger'} than the limit of "
            f"{MAX_FILE_BYTES // 2**20} MB. Keep only the rows and columns you need, or save it as Parquet."
        )


def check_archive_tables(tables: int) -> None:
    if tables > MAX_ARCHIVE_TABLES:
        raise InputError(
            f"It holds {tables:,} tables, and the limit is {MAX_ARCHIVE_TABLES}. Keep only those you need."
        )


def reading_seconds(size: int) -> float:
    """How long the reader of a binary file may take before it counts as hung."""
    return 30 + 5 * size / 2**20


def check_shape(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"It has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. Keep only the columns you need."
        )
    if rows > MAX_ROWS:
        raise InputError(f"It has {rows:,} rows, and the limit is {MAX_ROWS:,}. Keep only the rows you need.")
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"It has {rows:,} rows of {columns:,} columns, and the limit is {MAX_CELLS:,} cells. "
            "Keep only the rows and columns you need."
        )


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"It unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20:,} MB. "
            "Save only the table you need."
        )
