"""NETWORK_JSON try|hurry|talk: uses a broker through a real port, on CPython or MicroPython."""

import json
import sys

from polewatch_node.uplink import try_broker

if sys.implementation.name == "micropython":
    from polewatch_node.ports.micropython import MicroPythonPort as Port
else:
    from polewatch_node.ports.linux import LinuxPort as Port


class Hasty(Port):
    """Its time-outs pass twenty times as fast."""

    def ticks_diff(self, later, earlier):
        return 20 * super().ticks_diff(later, earlier)


def talk(network):
    """Publish to its own topic, across the wrap of the packet number, and give the lengths that return."""
    port, lengths = Port(), []
    link = port.connect(network, "probe", ("polewatch/pole/status", b'{"online":false}'), ["echo/command"])
    link._number = 65533
    sizes = [0, 127, 128, 4096, 4097, 20000, 1]
    while lengths[-1:] != [1] or link.unacknowledged:
        link.poll(0, lambda kind, payload: lengths.append(len(payload)))
        if sizes and link.ready and link.has_room():
            link.publish("echo/command", b"x" * sizes.pop(0), False)
        port.sleep_ms(1)
    link.close()
    return lengths


settings, task = json.loads(sys.argv[1]), sys.argv[2]
print(
    json.dumps(
        talk(settings)
        if task == "talk"
        else try_broker((Hasty if task == "hurry" else Port)(), settings, "pole")
    )
)
