"""The node's way to the broker, which the bench can cut."""

import selectors
import socket
import threading
from contextlib import suppress


class Relay:
    """Passes TCP connections on. While it is cut, it resets old and new ones alike."""

    def __init__(self, listen: tuple[str, int], broker_port: int) -> None:
        self._server = socket.create_server(listen)
        self.address: tuple[str, int] = self._server.getsockname()[:2]
        self._is_cut = False
        self._broker = ("127.0.0.1", broker_port)
        self._peers: dict[socket.socket, socket.socket] = {}
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._server, selectors.EVENT_READ)
        self._closing = False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def cut(self) -> None:
        self._is_cut = True

    def mend(self) -> None:
        self._is_cut = False

    def close(self) -> None:
        self._closing = True
        self._thread.join()
        self._server.close()
        self._selector.close()

    def _serve(self) -> None:
        while not self._closing:
            for key, _ in self._selector.select(0.05):
                if key.fileobj is self._server:
                    self._accept()
                elif key.data in self._peers:
                    self._pass_on(key.data)
            while self._peers and (self._is_cut or self._closing):
                self._drop(next(iter(self._peers)))

    def _accept(self) -> None:
        with suppress(OSError):
            node, _ = self._server.accept()
            try:
                broker = socket.create_connection(self._broker)
            except OSError:
                node.close()
                raise
            for end, other in ((node, broker), (broker, node)):
                self._peers[end] = other
                self._selector.register(end, selectors.EVENT_READ, end)
                end.settimeout(10)
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _pass_on(self, end: socket.socket) -> None:
        with suppress(OSError):
            if not self._is_cut and (data := end.recv(65536)):
                self._peers[end].sendall(data)
                return
        self._drop(end)

    def _drop(self, end: socket.socket) -> None:
        for each in (end, self._peers[end]):
            del self._peers[each]
            self._selector.unregister(each)
            each.close()
