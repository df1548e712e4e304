"""Size limits on input files. They lie far above real use, and are checked before parsing."""

MAX_CASE_BYTES = 8_000_000
MAX_FILE_BYTES = 500_000_000  # a table on disk, and a workbook or archive once unpacked
MAX_CELLS = 50_000_000  # rows x columns of one sheet
MAX_FILES = 4_000  # matched by one pattern, or held in one archive
MAX_HISTORY_DAYS = 20_000  # from the first stamp of a series to its last
