"""The sizes past which a file is refused, before it can exhaust the memory."""

MAX_BYTES = 1_000_000_000
MAX_WORKBOOK_BYTES = 500_000_000
MAX_SHEET_CELLS = 20_000_000
MAX_LINES = 25_000_000
MAX_COLUMNS = 20_000
MAX_CELL = 32_767
MAX_SYMBOL = 100
