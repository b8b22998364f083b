"""A small broker on loopback, for the demo and a first try. It has no passwords, so it serves no network."""

import asyncio
import contextlib
import logging
import os
import socket
import threading

from amqtt.broker import Broker

from polewatch_gateway.broker.address import BrokerAddress
from polewatch_node.errors import UserError

HOST = "127.0.0.1"
_PLUGINS = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}


class EmbeddedBroker:
    """Listens from when it is made until `stop`. Port 0 takes any free one."""

    def __init__(self, port: int) -> None:
        for name in ("amqtt", "transitions"):  # they log a traceback for each client that vanishes
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            with socket.create_server((HOST, port)) as probe:
                self.address = BrokerAddress(HOST, probe.getsockname()[1])
        except OSError as error:
            raise _refusal(port, os.strerror(error.errno or 0)) from None
        self._stopping = threading.Event()
        self._settled = threading.Event()
        self._listening = False
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), name="broker", daemon=True)
        self._thread.start()
        self._settled.wait()
        if not self._listening:
            raise _refusal(self.address.port, "it did not start")

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(5)

    async def _serve(self) -> None:
        asyncio.get_running_loop().set_exception_handler(lambda *_: None)
        listener = {"type": "tcp", "bind": f"{HOST}:{self.address.port}"}
        with contextlib.suppress(Exception):
            broker = Broker({"listeners": {"default": listener}, "plugins": _PLUGINS})
            await broker.start()
            self._listening = True
        self._settled.set()
        while self._listening and not self._stopping.is_set():
            await asyncio.sleep(0.1)
        with contextlib.suppress(Exception):
            await asyncio.wait_for(broker.shutdown(), 2)


def _refusal(port: int, problem: str) -> UserError:
    return UserError(
        f"The embedded broker cannot listen on {HOST}:{port}: {problem}. "
        "Choose another --broker-port, or name a running broker with --broker."
    )
