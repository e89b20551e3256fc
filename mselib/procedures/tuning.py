"""Tuning one control of a procedure to a stated risk."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """The control chosen and its risk. `outcome` is "tuned", "out of reach" or "never binding"."""

    control: float
    risk: float
    outcome: str


def tune(
    risk_at: Callable[[float], float], limit: float, safe: float, bold: float, steps: int = 10
) -> Tuning:
    """Bisect between a `safe` and a `bold` control for the boldest whose risk is at most `limit`.

    If even `safe` is too risky, the limit is "out of reach"; if even `bold` meets it, it is "never binding".
    `risk_at` should use the same random numbers at every call.
    """
    risk = risk_at(safe)
    if not risk <= limit:
        return Tuning(safe, risk, "out of reach")
    if (bold_risk := risk_at(bold)) <= limit:
        return Tuning(bold, bold_risk, "never binding")
    for _ in range(steps):
        middle = (safe + bold) / 2
        if (middle_risk := risk_at(middle)) <= limit:
            safe, risk = middle, middle_risk
        else:
            bold = middle
    return Tuning(safe, risk, "tuned")
