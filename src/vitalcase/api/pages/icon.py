"""Browsers ask for this on pages that name no icon."""

from fastapi import Response
from fastapi.responses import RedirectResponse

from vitalcase.api.access import allow, page_router

router = page_router()


@router.get("/favicon.ico")
@allow("anyone")
def icon() -> Response:
    return RedirectResponse("/static/icon.svg")
