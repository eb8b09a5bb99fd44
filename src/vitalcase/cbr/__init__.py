"""The case-based reasoner. Arrays in, results out: it knows no sensor and no database."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vitalcase.cbr.estimator import CaseBasedClassifier

__all__ = ["CaseBasedClassifier"]


def __getattr__(name: str) -> object:
    # scikit-learn takes a second to import, and assessing a recording does not need it.
    if name == "CaseBasedClassifier":
        from vitalcase.cbr.estimator import CaseBasedClassifier

        return CaseBasedClassifier
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
