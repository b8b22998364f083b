import json

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from firmware.tests.node.rig import Heard, receipt_for


class Listener(Heard):
    """A gateway at its barest, on a real broker."""

    def __init__(self, port):
        super().__init__()
        self.is_subscribed = False
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.reconnect_delay_set(1, 1)
        self.client.on_connect = lambda client, *_: client.subscribe("polewatch/#", 1)
        self.client.on_subscribe = lambda *_: setattr(self, "is_subscribed", True)
        self.client.on_message = self.take
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()

    def take(self, client, data, delivery):
        address, _, kind = delivery.topic.rpartition("/")
        if kind not in ("receipt", "command"):
            message = json.loads(delivery.payload)
            self.messages.append((kind, message))
            if receipt := receipt_for(kind, message):
                client.publish(f"{address}/receipt", json.dumps(receipt))


@pytest.fixture
def listener(mosquitto, wait_until):
    listener = Listener(mosquitto.port)
    wait_until(lambda: listener.is_subscribed)
    yield listener
    listener.client.disconnect()
    listener.client.loop_stop()
