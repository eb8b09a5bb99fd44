"""Parameters that many routes share."""

from typing import Annotated

from fastapi import Depends, Path, Query

from vitalcase.storage.paging import Paging
from vitalcase.storage.tables import LARGEST_ID

Key = Annotated[int, Path(ge=1, le=LARGEST_ID)]
Position = Annotated[int, Path(ge=0, le=LARGEST_ID)]
LibraryName = Annotated[str, Path(max_length=64)]
Search = Annotated[str, Query(max_length=200)]


async def _paging(
    offset: Annotated[int, Query(ge=0, le=LARGEST_ID)] = 0,
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
) -> Paging:
    return Paging(offset, limit)


Paged = Annotated[Paging, Depends(_paging)]
