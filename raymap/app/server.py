"""The routes. They serve the page alone; scripts use the commands or the Python functions."""

import mimetypes
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from fastapi import FastAPI, Query, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, StreamingResponse
from starlette.staticfiles import StaticFiles

import raymap
from raymap.app import asks, files, surveys, work
from raymap.app.guard import MOST_BYTES, Guard
from raymap.app.jobs import json_lines
from raymap.formats.maps.native import native_bytes
from raymap.inputs.maps import examples
from raymap.materials import BUILT_IN
from raymap.models.scenarios import SCENARIO_NAMES

_QUESTIONS: dict[str, tuple[type[asks.Ask], Callable[[Any], work.Results]]] = {
    "plan": (asks.PlanAsk, work.plan),
    "mount": (asks.MountAsk, work.mount),
    "coverage": (asks.CoverageAsk, work.coverage),
    "spot": (asks.SpotAsk, work.spot),
    "place": (asks.PlaceAsk, work.placement),
    "survey": (asks.SurveyAsk, surveys.readings),
    "calibrate": (asks.SurveyAsk, surveys.calibration),
    "report": (asks.RadioAsk, work.report),
}


def build_app(start: files.Start, most_bytes: int = MOST_BYTES) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.add_middleware(Guard, most_bytes=most_bytes)

    @app.exception_handler(HTTPException)
    def refuse(_: Request, error: HTTPException) -> JSONResponse:
        return JSONResponse({"error": error.detail}, error.status_code)

    @app.exception_handler(RequestValidationError)
    def refuse_values(_: Request, error: RequestValidationError) -> JSONResponse:
        fault = error.errors()[0]
        return JSONResponse({"error": f"{fault['loc'][-1]}: {fault['msg'].lower()}."}, 400)

    def choices() -> work.Results:
        yield {
            "version": raymap.__version__,
            "most_bytes": most_bytes,
            "examples": list(examples()),
            "materials": {name: material.thickness_m for name, material in BUILT_IN.items()},
            "scenarios": SCENARIO_NAMES,
            **start.describe(),
        }

    @app.post("/api/start")
    def begin() -> StreamingResponse:
        return _stream(choices)

    @app.post("/api/example")
    def example(name: str) -> StreamingResponse:
        return _stream(lambda: [files.opened_example(name)])

    @app.post("/api/open")
    async def upload(request: Request, ask: Annotated[asks.OpenAsk, Query()]) -> StreamingResponse:
        content = await request.body()
        return _stream(lambda: [files.opened_upload(ask.name, content, ask.page, ask.options())])

    @app.post("/api/find")
    async def find(request: Request, ask: Annotated[asks.FindAsk, Query()]) -> StreamingResponse:
        content = await request.body()
        name = ask.name
        if name is None:
            return _stream(lambda: [start.found_walls(ask.width_m)])
        return _stream(lambda: [files.found_in_upload(name, content, ask.page, ask.width_m)])

    def save(ask: asks.SaveAsk) -> work.Results:
        site = files.site_of(ask.map)
        if ask.version is None:
            yield {"text": native_bytes(site).decode()}
        else:
            yield {"version": start.save(site, ask.version)}

    for name, (kind, answer) in (_QUESTIONS | {"save": (asks.SaveAsk, save)}).items():
        app.post(f"/api/{name}")(_route(kind, answer))
    # Windows takes this from its registry, where it is often wrong, and modules would then not load.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    return app


def _route(kind: Any, answer: Callable[[Any], work.Results]) -> Callable[..., Any]:
    async def route(ask: kind) -> StreamingResponse:
        return _stream(lambda: answer(ask))

    return route


def _stream(job: Callable[[], Any]) -> StreamingResponse:
    return StreamingResponse(json_lines(job), media_type="application/x-ndjson")
