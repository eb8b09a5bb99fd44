"""Sensors combined at the level of data (MMSE), of features (one case) and of decisions."""

from vitalcase.fusion.entropy import mmse

__all__ = ["mmse"]
