import os
import socket
import sys
from unittest.mock import MagicMock

import pytest
import smbus2

from firmware.tests.node.rig import NOW, Port
from polewatch_node.errors import UserError
from polewatch_node.ports.linux import LinuxPort


def test_two_nodes_cannot_share_a_state_folder(tmp_path):
    first = LinuxPort().open_folder(str(tmp_path / "new" / "state"))
    with pytest.raises(UserError, match="another node is using this folder"):
        LinuxPort().open_folder(first.path)
    first.close()
    LinuxPort().open_folder(first.path).close()


def test_a_file_in_place_of_the_state_folder(tmp_path):
    (tmp_path / "state").touch()
    with pytest.raises(UserError, match="Give --state a folder"):
        LinuxPort().open_folder(str(tmp_path / "state"))


def test_a_write_reaches_the_card_before_it_returns(tmp_path, monkeypatch):
    sizes = []
    monkeypatch.setattr(os, "fdatasync", lambda descriptor: sizes.append(os.fstat(descriptor).st_size))
    LinuxPort().open_folder(str(tmp_path)).write("a.state", 0, [b"ab", b"c"])
    assert sizes == [3]


def test_the_watchdog_is_systemd_s(monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("")
        monkeypatch.setenv("NOTIFY_SOCKET", "@" + systemd.getsockname()[1:].decode())
        LinuxPort().feed_watchdog()
        assert systemd.recv(100, socket.MSG_DONTWAIT) == b"WATCHDOG=1"


@pytest.mark.parametrize(("answer", "is_set"), [(0, True), (5, False)], ids=["TIME_OK", "TIME_ERROR"])
def test_the_kernel_says_whether_the_clock_is_set(monkeypatch, answer, is_set):
    monkeypatch.setattr("ctypes.CDLL", lambda _: MagicMock(ntp_adjtime=lambda timex: answer))
    assert LinuxPort().clock_is_set() == is_set


def test_the_drivers_run_through_smbus2_s_messages(tmp_path, monkeypatch):
    board = Port()

    class Bus:
        def __init__(self, number):
            self._emulated = Port.i2c(board, {"bus": number})
            self.close = self._emulated.close

        def i2c_rdwr(self, written, read=None):
            register, *data = written
            if not read:
                return self._emulated.writeto_mem(written.addr, register, bytes(data))
            reply = bytearray(read.len)
            self._emulated.readfrom_mem_into(read.addr, register, memoryview(reply))
            for at, byte in enumerate(reply):
                read.buf[at] = byte
            return None

    monkeypatch.setattr(smbus2, "SMBus", Bus)
    board.i2c = LinuxPort.i2c
    (summary,) = board.monitor(tmp_path, 80)
    assert (summary["start"], summary["rms_g"]["x"]) == (NOW, pytest.approx(0.0707, rel=0.02))


def test_spi_sets_its_mode_and_speed(monkeypatch):
    monkeypatch.setitem(sys.modules, "spidev", spidev := MagicMock())
    device, received = spidev.SpiDev.return_value, bytearray(2)
    device.xfer2.return_value = [0, 0xE5]
    LinuxPort().spi({"bus": 0, "device": 1}, 3, 1_000_000).write_readinto(
        memoryview(b"\x80\0"), memoryview(received)
    )
    assert (device.open.call_args.args, device.mode, device.max_speed_hz) == ((0, 1), 3, 1_000_000)
    assert (device.xfer2.call_args.args, received) == (([0x80, 0],), b"\0\xe5")


def test_pulses_leave_the_debouncing_to_the_driver(monkeypatch):
    monkeypatch.setitem(sys.modules, "RPi.GPIO", gpio := MagicMock())
    edges = []
    LinuxPort().pulses({"pin": 17}, edges.append)
    (callback,) = gpio.add_event_detect.call_args.kwargs.values()
    callback(17)
    assert len(edges) == 1
    gpio.setup.side_effect = RuntimeError("This module can only be run on a Raspberry Pi!")
    with pytest.raises(OSError, match="Raspberry Pi"):
        LinuxPort().pulses({"pin": 17}, edges.append)


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "spidev", None)
    with pytest.raises(UserError, match="pip install spidev"):
        LinuxPort().spi({"bus": 0, "device": 0}, 0, 1)
