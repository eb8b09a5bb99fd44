"""Turning a template into a page. Everything is escaped unless it is one of our own charts."""

from collections.abc import Mapping
from dataclasses import asdict
from urllib.parse import quote, urlencode

from fastapi.requests import HTTPConnection
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from vitalcase.api import charts, wording
from vitalcase.api.access import COOKIE, csrf_token
from vitalcase.features import catalogue
from vitalcase.workflows.summary import NEXT_STEPS

_templates = Environment(
    loader=PackageLoader("vitalcase.api"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.filters |= {
    "clock": wording.clock,
    "percent": wording.percent,
    "sureness": wording.sureness,
    "moment": wording.moment,
    "tone": wording.tone,
    "sentence": wording.sentence,
    "counted": wording.counted,
    "as_dict": asdict,
    "in_path": lambda text: quote(text, safe=""),
}
_templates.globals |= {
    "charts": charts,
    "catalogue": catalogue,
    "wording": wording,
    "next_steps": NEXT_STEPS,
}


def render(
    request: HTTPConnection, template: str, values: Mapping[str, object], status: int = 200
) -> HTMLResponse:
    def at_offset(offset: int) -> str:
        return "?" + urlencode({**request.query_params, "offset": offset})

    user, secret = getattr(request.state, "user", None), request.cookies.get(COOKIE)
    shared = {
        "user": user,
        "csrf": csrf_token(secret) if user and secret else "",
        "path": request.scope["path"],
        "at_offset": at_offset,
    }
    return HTMLResponse(_templates.get_template(template).render(shared | dict(values)), status)
