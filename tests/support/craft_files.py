"""One small model, and the ways of saving it that the craft tests need."""

import struct

import h5py
import numpy as np
import scipy.sparse

import foilctl
from foilctl.craft.loader import loads

A = np.array([[0, 1, 0], [-40.5, -0.75, 6], [0.25, 0, -1500.125]])
B = np.array([[0.0, 0], [3, -1], [9, 4]])
INLINE = f"A = {A.tolist()}\nB = {B.tolist()}"


def craft_text(model=INLINE, more=""):
    return f"version = 1\n[model]\n{model}\n[plan]\nhorizon = 2\ngamma = 3\n[loop]\nperiod = 0.01\n{more}\n"


def craft_of(A, B, **changes):
    """A craft of that model. `changes` are tables: ``loop={"delay": 0.02}``."""
    return loads(craft_text(), {"model.A": np.asarray(A), "model.B": np.asarray(B), **changes})


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def load_model(folder, model):
    return foilctl.load(write(folder / "craft.toml", craft_text(model))).model


def is_the_model(model):
    return np.array_equal(model.A, A) and np.array_equal(model.B, B)


def save_v73(path, variables):
    """As MATLAB's ``save -v7.3`` lays a file out. A callable writes its own variable."""
    with h5py.File(path, "w", userblock_size=512) as file:
        _fill(file, variables)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + struct.pack("<H", 0x0200) + b"IM")


def _fill(group, variables):
    for name, value in variables.items():
        if callable(value):
            value(group, name)
        elif isinstance(value, dict):
            _fill(group.create_group(name), value)
        elif scipy.sparse.issparse(value):
            parts = {"data": value.data, "ir": value.indices.astype("u8"), "jc": value.indptr.astype("u8")}
            _fill(group, {name: parts})
            group[name].attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        elif isinstance(value, list):
            cells = group.file.require_group("#refs#")
            _fill(cells, {text: text for text in value})
            group.create_dataset(name, data=[[cells[text].ref for text in value]], dtype=h5py.ref_dtype)
            group[name].attrs["MATLAB_class"] = np.bytes_("cell")
        elif isinstance(value, str):
            group[name] = np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]
            group[name].attrs["MATLAB_class"] = np.bytes_("char")
        else:
            group[name] = np.transpose(value)


def v5_object(name):
    """The bytes that MATLAB adds to a v5 file for an ``ss`` object: a matrix of the opaque class, 17."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def flags(kind):
        return element(6, struct.pack("<II", kind, 0))

    handle = flags(13) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"")
    handle += element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    names = b"".join(element(1, word) for word in (name.encode(), b"MCOS", b"ss"))
    return element(14, flags(17) + names + element(14, handle))
