"""The local web page."""

import contextlib
import os
import socket
import threading
import webbrowser
from collections.abc import Callable
from importlib.util import find_spec

from raymap.errors import InputError
from raymap.inputs.maps import FilePath, load
from raymap.site import Site

_HOST = "127.0.0.1"
_USUAL_PORTS = range(8750, 8770)
"""The same port each time, if it is free, since the browser keeps unsaved work by address."""


def serve(site: Site | FilePath | None = None, *, port: int | None = None, browser: bool = True) -> None:
    """Serve the page to this computer alone, until Ctrl-C.

    Args:
        site: What it starts with: a `Site`, a map file, an example's name, or a PNG, JPEG or PDF.
        port: By default the first free one from 8750. 0 takes any.
        browser: Whether to open the page.
    """
    serve_with(load, site, port, browser)


def serve_with(
    reader: Callable[[FilePath], Site], source: Site | FilePath | None, port: int | None, browser: bool
) -> None:
    """As `serve`, for the command: its `reader` has the map's options, and shows progress."""
    if missing := [name for name in ("fastapi", "uvicorn", "PIL", "pypdfium2") if find_spec(name) is None]:
        raise InputError(f"the web page needs {', '.join(missing)}. Run: pip install 'raymap[app]'")
    import uvicorn

    from raymap.app.files import Start
    from raymap.app.server import build_app
    from raymap.app.work import warm_up

    with _listen(port) as listener:
        app = build_app(Start(source, reader))
        address = f"http://{_HOST}:{listener.getsockname()[1]}/"
        print(f"raymap is at {address} (Ctrl-C stops it)", flush=True)
        threading.Thread(target=warm_up, daemon=True).start()
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        config = uvicorn.Config(app, log_level="warning", lifespan="off", timeout_graceful_shutdown=1)
        with contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _listen(port: int | None) -> socket.socket:
    for number in _USUAL_PORTS if port is None else [port]:
        try:
            return socket.create_server((_HOST, number))
        except OverflowError:
            cause = "ports run from 0 to 65535"
        except OSError as error:
            cause = os.strerror(error.errno or 0).lower()
    raise InputError(f"cannot listen on port {number} ({cause}). Choose another with --port.")
