"""Puts the routes and the guard together."""

from fastapi import FastAPI
from fastapi.responses import JSONResponse
from starlette.types import ASGIApp

from polewatch_node import __version__

from ..security.logins import Logins
from .backend import Backend
from .guard import Guard


def build_app(backend: Backend, logins: Logins, public: bool) -> ASGIApp:
    app = FastAPI(
        title="polewatch", version=__version__, docs_url=None, redoc_url=None, redirect_slashes=False
    )

    @app.get("/health")
    async def health() -> JSONResponse:
        subscribed = backend.status.subscribed
        return JSONResponse({"subscribed": subscribed}, 200 if subscribed else 503)

    return Guard(app, logins, public)
