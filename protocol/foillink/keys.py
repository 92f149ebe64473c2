"""CURVE keys, kept as ZeroMQ's own certificate files.

::

    FOLDER/service.key, service.key_secret     the service's pair
    FOLDER/allowed/NAME.key                    one for each client that may connect
    FOLDER/NAME/                               all that this client needs: its pair, and service.key
"""

import os
import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import zmq
from zmq.auth.certs import create_certificates, load_certificate
from zmq.utils import z85

ALLOWED = "allowed"
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")


def make_keys(folder: Path, clients: Sequence[str]) -> None:
    """Make the service's keys, unless `folder` has them, and those of new `clients`. Nothing is replaced."""
    for name in clients:
        if not _NAME.fullmatch(name) or name.lower() == ALLOWED:
            raise ValueError(
                f"{name!r} cannot name a client; use letters, digits, - and _, but not {ALLOWED!r}"
            )
        if (folder / name).exists() or (folder / ALLOWED / f"{name}.key").exists():
            raise ValueError(f"{folder} already has a client named {name}; choose another name")
    if (folder / "service.key").exists() != (folder / "service.key_secret").exists():
        raise ValueError(f"{folder} holds only half of the service's keys; is it a client's folder?")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    (folder / ALLOWED).mkdir(exist_ok=True)
    if not (folder / "service.key").exists():
        _make_pair(folder, "service")
    for name in dict.fromkeys(clients):
        (folder / name).mkdir(mode=0o700)
        _make_pair(folder / name, "client")
        shutil.copyfile(folder / "service.key", folder / name / "service.key")
        shutil.copyfile(folder / name / "client.key", folder / ALLOWED / f"{name}.key")


def secure_client(socket: zmq.Socket[bytes], folder: str | os.PathLike[str]) -> None:
    socket.curve_publickey, socket.curve_secretkey = _read_pair(Path(folder) / "client.key_secret")
    socket.curve_serverkey = _read(Path(folder) / "service.key")[0]


def secure_service(socket: zmq.Socket[bytes], folder: Path) -> None:
    """Encrypt what `socket` carries. Admitting only the `allowed_clients` is an authenticator's job."""
    socket.curve_publickey, socket.curve_secretkey = _read_pair(folder / "service.key_secret")
    socket.curve_server = True


def allowed_clients(folder: Path) -> dict[bytes, str]:
    """The names of the clients that may connect, by their public keys."""
    clients = {_read(path)[0]: path.stem for path in sorted((folder / ALLOWED).glob("*.key"))}
    if not clients:
        raise ValueError(f"{folder / ALLOWED} holds no client's key; add one with foilctl keys")
    return clients


def _make_pair(folder: Path, name: str) -> None:
    with tempfile.TemporaryDirectory(dir=folder) as private:  # nobody else can look while it is written
        public, secret = map(Path, create_certificates(private, name))
        secret.chmod(0o600)
        secret.rename(folder / secret.name)
        public.rename(folder / public.name)


def _read(path: Path) -> tuple[bytes, bytes | None]:
    if not path.is_file():
        raise ValueError(f"{path.parent} holds no {path.name}; foilctl keys makes such a folder")
    try:
        public, secret = load_certificate(path)
    except (ValueError, IndexError):
        public, secret = b"", None
    if not all(len(key) == 40 and set(key) <= set(z85.Z85CHARS) for key in (public, secret or public)):
        raise ValueError(f"{path} is damaged: it holds no CURVE key")
    return public, secret


def _read_pair(path: Path) -> tuple[bytes, bytes]:
    public, secret = _read(path)
    if secret is None:
        raise ValueError(f"{path} holds no secret key")
    return public, secret
