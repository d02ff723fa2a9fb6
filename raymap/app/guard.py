"""Keeping other web sites away from the server, and bounding what it is sent."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_BYTES = 200_000_000

_OWN_NAMES = ("127.0.0.1", "localhost")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; "
    "base-uri 'none'; form-action 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, most_bytes: int) -> None:
        self._app, self._most_bytes = app, most_bytes
        self._too_large = (
            f"the page takes up to {most_bytes / 1e6:g} MB. Crop the map, or run: raymap app FILE"
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > self._most_bytes:
                raise HTTPException(413, self._too_large)
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(Headers(scope=scope), scope["path"])
        await (refusal or self._app)(scope, counted, with_headers)

    def _refusal(self, headers: Headers, path: str) -> JSONResponse | None:
        host = headers.get("host", "").lower()
        name, _, port = host.partition(":")
        # Another site can point its own name at this computer, and would then count as the same origin.
        if name not in _OWN_NAMES or not (port or "80").isdecimal():
            return JSONResponse({"error": "open raymap at 127.0.0.1 or localhost."}, 403)
        is_foreign = headers.get("origin", f"http://{host}") != f"http://{host}" or (
            path != "/" and headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        )
        if is_foreign:
            return JSONResponse({"error": "raymap answers only its own page."}, 403)
        length = headers.get("content-length", "0")
        if not length.isdecimal() or int(length) > self._most_bytes:
            return JSONResponse({"error": self._too_large}, 413)
        return None
