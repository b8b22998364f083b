"""A webhook on loopback, standing for the owner's phone."""

import json
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

_LARGEST_BODY = 1 << 16


@contextmanager
def inbox(on_message: Callable[[str, str], None]) -> Iterator[str]:
    """Yield an Apprise URL whose notifications reach `on_message` as a title and a body."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            try:
                notice = json.loads(self.rfile.read(min(int(self.headers["Content-Length"]), _LARGEST_BODY)))
                on_message(notice["title"], notice["message"])
            except (KeyError, TypeError, ValueError):
                self.send_error(400)
            else:
                self.send_response(204)
                self.end_headers()

        def log_message(self, *_: object) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"json://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()
