"""Cases as a matrix. Values that do not compare across sources go in different columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

import numpy as np

from vitalcase.cases import Case
from vitalcase.features import context
from vitalcase.features.catalogue import CHANGE, family_of, feature_of
from vitalcase.fusion.case import FAMILIES
from vitalcase.recording import Floats
from vitalcase.signals.breaths import DERIVED

SOURCE_MARK = "@"
_VERSIONS = {family.name: family.version for family in FAMILIES}

Key = str  # "hrv.mean_hr_bpm", "hrv.mean_hr_bpm.change" or "hrv.rmssd_ms@ecg"


def name_of(key: Key) -> str:
    return key if key.startswith("context.") else key.partition(SOURCE_MARK)[0]


def source_of(key: Key) -> str:
    return key[len(name_of(key)) + 1 :]


def entries(case: Case) -> Iterator[tuple[Key, float | str]]:
    """What a case is matched on. A feature measured by an older definition is left out."""
    stale = {f for f, version in case.versions.items() if version != _VERSIONS.get(f, version)}
    for values, ending in ((case.features, ""), (case.changes, CHANGE)):
        for name, value in values.items():
            family, matched, portable = _traits(name)
            if not matched or family in stale:
                continue
            source = case.sources.get(family, "")
            # Nothing that is only derived compares with the same thing measured.
            shared = (portable or ending) and not source.startswith(DERIVED)
            yield name + ending + ("" if shared else SOURCE_MARK + source), value
    for key, text in case.context.items():
        if _traits(f"context.{key}")[1]:
            yield f"context.{key}", text


@cache
def _traits(name: str) -> tuple[str, bool, bool]:
    feature = feature_of(name)
    return family_of(name), feature.matched, feature.portable


@dataclass
class Columns:
    """Which column holds what. It only ever grows, so earlier rows stay valid."""

    index: dict[Key, int] = field(default_factory=dict)
    codes: dict[Key, dict[str, int]] = field(default_factory=dict)  # of each category

    @property
    def keys(self) -> list[Key]:
        return list(self.index)

    def copy(self) -> "Columns":
        return Columns(dict(self.index), {key: dict(own) for key, own in self.codes.items()})

    def matrix(self, cases: Sequence[Case], *, grow: bool) -> Floats:
        """Cases × columns, NaN where missing. Without `grow`, what has no column is left out."""
        rows, columns, values = [], [], []
        for row, case in enumerate(cases):
            for key, value in entries(case):
                if grow or key in self.index:
                    rows.append(row)
                    columns.append(self.index.setdefault(key, len(self.index)))
                    values.append(
                        self._number(key, value, grow) if isinstance(value, str) else value
                    )
        matrix = np.full((len(cases), len(self.index)), np.nan)
        matrix[rows, columns] = values
        return matrix

    def quality(self, cases: Sequence[Case]) -> Floats:
        """Each column has the quality of its family."""
        families, of_column = np.unique([family_of(key) for key in self.index], return_inverse=True)
        by_family = [[case.quality.get(family, 1.0) for family in families] for case in cases]
        return np.array(by_family).reshape(len(cases), families.size)[:, of_column]

    def _number(self, key: Key, text: str, grow: bool) -> float:
        short = key.removeprefix("context.")
        if short in context.ORDINALS:
            levels = context.ORDINALS[short]
            return levels.index(text) / (len(levels) - 1) if text in levels else np.nan
        if short in context.NUMERIC:
            return float(text)
        codes = self.codes.setdefault(key, {})
        word = text.casefold()
        return codes.setdefault(word, len(codes)) if grow else codes.get(word, -1)

    def scale(self, key: Key) -> Literal["numeric", "ordinal", "categorical"]:
        if key.removeprefix("context.") in context.ORDINALS:
            return "ordinal"
        return "categorical" if key in self.codes else "numeric"
