"""The largest inputs that are taken. Each is checked before the memory for it is spent."""

from vineyard_planner.model.errors import require

MAX_VINES = 2_000_000
MAX_ROWS = 10_000
MAX_BLOCKS = 200
BLOCKS_WITHIN_M = 300.0
MAX_PIECES = 100_000
MAX_POINTS = 500_000
MAX_SAMPLES = 1_000_000
MAX_REWARD = 1e12
MAX_SPAN_M = 20_000.0
VINE_SPACING_M = (0.2, 20.0)
ROW_SPACING_M = (1.2, 20.0)
HEADLAND_WIDTH_M = (1.0, 50.0)


def require_metres(flag: str, value: float, limits: tuple[float, float]) -> None:
    least, most = limits
    require(
        least <= value <= most,
        f"{flag} {value:g} is outside the limits of {least:g} to {most:g}. Give it in metres.",
    )


def require_few_vines(vines: float) -> None:
    require(
        vines <= MAX_VINES,
        f"this makes about {vines:,.0f} vines, and the limit is {MAX_VINES:,}. Check that "
        "--vine-spacing and --row-spacing are in metres, or map one block with --select.",
    )


def require_few_rows(rows: int) -> None:
    require(
        rows <= MAX_ROWS,
        f"this makes {rows:,} rows, and the limit is {MAX_ROWS:,}. Map a block with --select.",
    )
