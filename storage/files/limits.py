"""How much the reader takes. Each limit is far above real use."""

MEGABYTE = 1 << 20

STREAMED_BYTES = 16_384 * MEGABYTE  # comments in CSV, JSON Lines or Parquet, as stored and unpacked
WHOLE_BYTES = 1_024 * MEGABYTE  # any file that is held in memory, as stored and unpacked
# Real text packs about 5 to 1, so a file this dense is refused long before it has been unpacked.
PACKING_RATIO = 500
PACKING_RATIO_FROM = 256 * MEGABYTE
COMMENT_CHARACTERS = 1_000_000
ROW_CHARACTERS = 2 * COMMENT_CHARACTERS
COLUMNS = 16_384
SHEET_CELLS = 50_000_000
TOML_DEPTH = 32


def size_text(size: int) -> str:
    if size >= 1_024 * MEGABYTE:
        return f"{size / (1_024 * MEGABYTE):,.1f} GB".replace(".0 ", " ")
    return f"{size / MEGABYTE:,.0f} MB"
