"""How much the reader takes. Past these sizes a file is more likely a mistake than a sample of directions."""

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 50_000_000
# The columns of a workbook, and the cells in one line of text.
MAX_COLUMNS, MAX_LINE = 16_384, 1_000_000
# NumPy gives every label the room of the longest.
MAX_LABEL = 200


def check_size(amount: float, limit: int, unit: str, file: str) -> None:
    if amount > limit:
        raise ValueError(
            f"{file} has more than {limit:,} {unit}, the reader's limit. Save just the rows and columns you need, "
            "or load the data yourself and pass the arrays."
        )
