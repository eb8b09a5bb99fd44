"""For monitors."""

from fastapi import APIRouter

from vitalcase.api.access import GuardedRoute, Stored, allow

router = APIRouter(route_class=GuardedRoute, tags=["server"])


@router.get("/healthz")
@allow("anyone")
def healthz(store: Stored) -> dict[str, str]:
    """Answers 200 while the database does."""
    with store.read():
        return {"status": "ok"}
