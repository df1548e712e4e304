"""Size limits on input files. They lie far above real use, and are checked before parsing."""

MAX_CASE_BYTES = 8_000_000
MAX_CASE_ITEMS = 200_000  # keys, values and tables of a case file
MAX_CASE_DEPTH = 32  # tables and arrays within each other
MAX_FILE_BYTES = 500_000_000  # a table on disk, and a workbook or archive once unpacked
MAX_CELLS = 50_000_000  # rows x columns of one sheet
MAX_SPARSE_CELLS = 2_000_000  # rows x columns of a file that stores few of them,
MAX_SPAN_PER_CELL = 50  # namely fewer than one in this many
MAX_FILES = 4_000  # matched by one pattern, or held in one archive
MAX_HISTORY_DAYS = 20_000  # from the first stamp of a series to its last
