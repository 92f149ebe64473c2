import os
import re
import select
import socket
import subprocess
import sysconfig
from contextlib import ExitStack

from support.frames import state
from support.running import PATIENCE, ROOT, Dealer, UdpRig, free_port, process, short_folder, stop, tool

from foillink.recording import read

DEPLOY = ROOT / "deploy"


def test_systemd_finds_no_fault_in_the_units():
    units = sorted(DEPLOY.glob("*.service"))
    verdict = subprocess.run([tool("systemd-analyze"), "verify", *units], capture_output=True, text=True)
    assert len(units) == 2
    assert verdict.returncode == 0
    assert "foilctl" not in verdict.stdout + verdict.stderr  # an unknown key is only a warning


def command_of(unit, settings):
    """The unit's command as systemd expands it: ${NAME} is one word, and $NAME any number."""
    values = dict(re.findall(r"^(\w+)=(.*)", settings, re.MULTILINE))
    (line,) = re.findall(r"^ExecStart=(.*)", (DEPLOY / unit).read_text(), re.MULTILINE)
    return re.sub(r"\$\{?(\w+)\}?", lambda name: values[name[1]], line).split()


def test_both_units_start_with_the_shipped_settings_and_say_ready_alive_and_stopping():
    port = free_port(socket.SOCK_DGRAM)
    with short_folder() as folder, ExitStack() as stack:
        settings = (DEPLOY / "foilctl.env").read_text().replace("/var/lib/foilctl", str(folder))
        settings = settings.replace("tcp://127.0.0.1:5555", f"ipc://{folder}/link").replace("5556", str(port))
        units = []
        for name in ("foilctl-bridge.service", "foilctl.service"):
            systemd = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
            systemd.bind(str(folder / name))
            systemd.settimeout(PATIENCE)
            path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
            env = {"NOTIFY_SOCKET": str(folder / name), "WATCHDOG_USEC": "1000000", "PATH": path}
            units.append((stack.enter_context(process(*command_of(name, settings), env=env)), systemd))
        for _, systemd in units:
            assert systemd.recv(999).startswith(b"READY=1\nSTATUS=")
            assert [systemd.recv(999), systemd.recv(999)] == [b"WATCHDOG=1"] * 2
        with UdpRig(port) as rig, Dealer(f"ipc://{folder}/link") as plant:
            assert rig.ask(1, 3)[:4] == [1, 4, 3, 2]
            u = plant.ask(state(0, [0.01, 0, 0]))["u"]
        for unit, systemd in units:
            drain(systemd)
            stop(unit)
            assert drain(systemd)[-1] == b"STOPPING=1"
        (recording,) = folder.glob("*.mcap")
        assert next(read(recording).ticks()).command.u == u


def drain(listener):
    """What has come so far. Only a few datagrams can wait, and further ones are lost."""
    heard = []
    while select.select([listener], [], [], 0)[0]:
        heard.append(listener.recv(999))
    return heard
