"""The other end of board_main.py: emulated chips under a MicroPython node."""

import json
import math
import os
import struct
import subprocess
from pathlib import Path

import mpy_cross

from hil_tests.emulators.board import EmulatedBoard
from polewatch_node.drivers import hardware_of
from polewatch_node.profile import Profile

REQUEST = struct.Struct("<BBBHI")


def swaying(second, fraction):
    turn = 2 * math.pi * (second + fraction)
    gusts = 1.3 + math.sin(turn / 47) * math.sin(turn / 311)
    return (
        0.02 * gusts * math.sin(1.03 * turn) + 0.01 * math.sin(4.1 * turn),
        0.01 * math.sin(1.07 * turn),
        1.0,
    )


def run_board(micropython, bundle, seconds, heap="256k"):
    """Gives the bytes of heap in use at each minute."""
    mpy_cross.run(
        "-O3", "-o", str(bundle / "lib/board_main.mpy"), str(Path(__file__).with_name("board_main.py"))
    ).wait()
    hardware = hardware_of(Profile(json.loads((bundle / "profile.json").read_text())))
    board, heaps = EmulatedBoard(hardware, swaying, clock_error=0.02), []
    bus = board.i2c(hardware["accelerometers"][0]["i2c"])
    argv = [micropython, "-X", f"heapsize={heap}", "-m", "board_main", bundle, str(seconds)]
    environment = os.environ | {"MICROPYPATH": f"{bundle}/lib"}
    with subprocess.Popen(argv, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as node:
        while request := node.stdout.read(REQUEST.size):
            what, address, register, length, gone_ms = REQUEST.unpack(request)
            board.sleep_ms(gone_ms)
            if what == ord("h"):
                heaps.append(32 * length)
            elif what == ord("w"):
                bus.writeto_mem(address, register, node.stdout.read(length))
            else:
                reply = bytearray(length)
                bus.readfrom_mem_into(address, register, memoryview(reply))
                os.write(node.stdin.fileno(), reply)
    assert node.returncode == 0
    return heaps
