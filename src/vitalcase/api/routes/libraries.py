"""Libraries: making, importing, exporting, weights and health."""

import io
from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import Request, Response
from pydantic import Field

from vitalcase.api import receiving
from vitalcase.api.access import Caller, Stored, allow, api_router
from vitalcase.api.parameters import LibraryName, Paged
from vitalcase.cases import LibraryInfo
from vitalcase.storage.exchange import dump_library
from vitalcase.storage.jobs import Job
from vitalcase.storage.paging import Page, cut
from vitalcase.storage.uploads import Upload
from vitalcase.workflows import libraries, upkeep
from vitalcase.workflows.clinic import library_jobs, requests
from vitalcase.workflows.clinic.accounts import Role
from vitalcase.workflows.clinic.requests import Line, Name
from vitalcase.workflows.libraries import LibrarySummary
from vitalcase.workflows.maintenance import MapPoint
from vitalcase.workflows.upkeep import HealthReport, Trial, Weights

router = api_router("libraries")
WindowLength = Annotated[float, Field(ge=10, le=86_400)]
Overrides = Annotated[dict[Line, Annotated[float, Field(ge=0, le=1e6)]], Field(max_length=2000)]


class NewLibrary(requests.Request):
    name: Name
    question: Line = ""
    window_s: WindowLength | None = Field(60, description="None: its cases are whole sessions.")


class ImportOptions(requests.Request):
    study: Line = ""
    window_s: WindowLength | Literal["auto"] | None = "auto"


class WeightTrial(requests.Request):
    overrides: Overrides


class WeightChange(WeightTrial):
    seen: Overrides | None = Field(None, description="The overrides as last seen; 409 if stale.")


@router.get("/libraries")
@allow(Role.CLINICIAN)
def list_libraries(store: Stored, paging: Paged) -> Page[LibrarySummary]:
    return cut(libraries.list_libraries(store), paging)


@router.post("/libraries", status_code=201)
@allow(Role.EXPERT)
def create_library(body: NewLibrary, store: Stored, user: Caller) -> LibrarySummary:
    """An empty library, to fill by retaining."""
    info = LibraryInfo(body.name, body.question, body.window_s)
    return libraries.create_library(info, store, user.name)


@router.delete("/libraries/{name}", status_code=204)
@allow(Role.ADMIN)
def delete_library(name: LibraryName, store: Stored, user: Caller) -> None:
    """Only one that no stored assessment rests on."""
    libraries.delete_library(name, store, user.name)


@router.post(
    "/libraries/{name}/imports",
    status_code=202,
    openapi_extra=receiving.described('{"study": NAME, "window_s": SECONDS, null or "auto"}'),
)
@allow(Role.EXPERT, upload=True)
async def import_cases(name: LibraryName, request: Request, store: Stored, user: Caller) -> Job:
    """An exported library, or a manifest with its recordings. The library is made if need be."""

    def start(upload: Upload, options: ImportOptions) -> Job:
        study, window_s = options.study, options.window_s
        return library_jobs.start_import(store, user.name, name, upload, study, window_s)

    return await receiving.receive(request, ImportOptions, start)


@router.get(
    "/libraries/{name}/export",
    response_class=Response,
    responses={200: {"content": {"application/gzip": {}}}},
)
@allow(Role.EXPERT)
def export_library(name: LibraryName, store: Stored, user: Caller) -> Response:
    library, packed = libraries.library_for_export(store, user.name, name), io.BytesIO()
    dump_library(packed, library.info, library.cases)
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}.json.gz"
    headers = {"Content-Disposition": disposition}
    return Response(packed.getvalue(), media_type="application/gzip", headers=headers)


@router.get("/libraries/{name}/weights")
@allow(Role.EXPERT)
def get_weights(name: LibraryName, store: Stored) -> Weights:
    return upkeep.weights(store, name)


@router.post("/libraries/{name}/weights/trial")
@allow(Role.EXPERT)
def try_weights(name: LibraryName, body: WeightTrial, store: Stored) -> Trial:
    """The held-out accuracy that these overrides would give. Nothing is saved."""
    return upkeep.try_weights(store, name, body.overrides)


@router.put("/libraries/{name}/weights")
@allow(Role.EXPERT)
def save_weights(name: LibraryName, body: WeightChange, store: Stored, user: Caller) -> Weights:
    """No overrides at all restores the learned weights."""
    return upkeep.save_weights(store, user.name, name, body.overrides, body.seen)


@router.get("/libraries/{name}/health")
@allow(Role.EXPERT)
def get_health(name: LibraryName, store: Stored, user: Caller, paging: Paged) -> HealthReport:
    """To accept a proposal, edit its case."""
    return upkeep.health(store, user.name, name, paging)


@router.get("/libraries/{name}/map")
@allow(Role.EXPERT)
def get_map(name: LibraryName, store: Stored) -> list[MapPoint]:
    """Cases placed so that similar ones lie close together."""
    return upkeep.case_map(store, name)
