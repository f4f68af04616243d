"""The refusal of a risk that cannot be met."""

from decimal import ROUND_CEILING, Context

from vineyard_planner.model.errors import InputError


class TooRiskyError(InputError):
    pass


def too_risky(risk: float, least: float) -> TooRiskyError:
    """The least is rounded up, so that it is accepted when typed back."""
    if not risk and least < 1e-290:
        return TooRiskyError(
            "--risk 0 cannot be met, since any driving may be delayed: the least that can be had "
            "is any risk above 0. Give one such as 0.001."
        )
    shown = min(1.0, float(Context(3, ROUND_CEILING).create_decimal(least * 1.001)))
    cure = "Raise the budget" + (", or accept that risk." if shown < 1 else ".")
    return TooRiskyError(
        f"--risk {risk:g} cannot be met: the least that can be had is {shown:g}. {cure}"
    )
