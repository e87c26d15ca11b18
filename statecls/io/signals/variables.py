"""The variables of MAT, NPY and NPZ files, under flat names such as `data.eeg` or `trial{2}`.

A variable is either a list of strings, or an array of real numbers that has a `shape` and can be
sliced. Axes of length 1 are dropped. Nothing is ever unpickled.
"""

import math
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from statecls._core.signals import Signal
from statecls._core.types import Array
from statecls.errors import InputError
from statecls.io.signals.mat4 import is_mat4, load_mat4
from statecls.io.signals.mat5 import load_mat5
from statecls.io.signals.source import FileState, damaged_file_error, explain_read_errors

_MAX_DEPTH = 6
"""How deeply nested structs and cells are followed. It also ends circular references."""

_MAX_COMPRESSION_RATIO = 1100
"""Deflate cannot compress by more, so a file that claims more data is damaged."""


@dataclass(frozen=True)
class StoredArray:
    """An array that is read on demand from an NPY file or, with a `key`, from an HDF5 file.

    MATLAB stores the axes in HDF5 in reverse order; `stored_shape` is in MATLAB's order.
    """

    file: FileState
    stored_shape: tuple[int, ...]
    key: str | None = None
    dtype: str = "float64"

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(length for length in self.stored_shape if length != 1)

    def __getitem__(self, index: tuple[int | slice, ...]) -> Array:
        self.file.check()
        # Put the dropped axes of length 1 back into the index.
        parts = iter(index)
        full = tuple(0 if n == 1 else next(parts, slice(None)) for n in self.stored_shape)
        with explain_read_errors(self.file.path, "an array"):
            if self.key is None:
                return np.array(np.load(self.file.path, mmap_mode="r")[full], dtype=float)
            import h5py

            with h5py.File(self.file.path, "r", locking=False) as file:
                return np.asarray(file[self.key][full[::-1]], dtype=float).T


Numbers = Array | StoredArray
Variables = dict[str, Numbers | list[str]]


@dataclass(frozen=True, eq=False)
class VariableSignal(Signal):
    """A vector, or the row or column of a matrix at `position`: gain × value + offset."""

    values: Numbers
    time_axis: int
    position: int
    gain: float = 1.0
    offset: float = 0.0

    def read(self, start: int, stop: int) -> Array:
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        if stop <= start:
            return np.empty(0)
        index: list[int | slice] = [self.position] * len(self.values.shape)
        index[self.time_axis] = slice(start, stop)
        samples = np.array(self.values[tuple(index)], dtype=float)
        return samples if (self.gain, self.offset) == (1, 0) else self.gain * samples + self.offset


def numbers_in(variables: Variables, name: str) -> Array:
    """All values of a numeric variable, with at least one axis. Empty if there is none."""
    values = variables.get(name, [])
    return np.empty(0) if isinstance(values, list) else np.atleast_1d(values[()])


def strings_in(variables: Variables, name: str) -> list[str]:
    """The strings of a text variable. Empty if there is none."""
    values = variables.get(name)
    return values if isinstance(values, list) else []


def load_variables(path: Path, suffix: str) -> Variables:
    """The variables of a file of the format that `suffix` stands for."""
    with explain_read_errors(path, f"a {suffix[1:].upper()} file"):
        if suffix == ".npy":
            return _load_npy(path)
        if suffix == ".npz":
            return dict(_load_npz(path))
        if is_hdf5(path):
            return _load_hdf5(path)
        loaded = load_mat4(path) if is_mat4(path) else load_mat5(path)
        return dict(pair for item in loaded.items() for pair in _flatten(*item))


def is_hdf5(path: Path) -> bool:
    """Whether the file has the HDF5 signature: at its start, or after a MATLAB 7.3 header."""
    with path.open("rb") as file:
        start = file.read(516)
    return b"\x89HDF" in (start[:4], start[512:])


def _npy_header(path: Path, file: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype]:
    """The shape and type of an NPY array, checked against the `size` of its file in bytes."""
    npy = np.lib.format
    is_first_version = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (
        npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    )(file)
    if not dtype.hasobject and math.prod(shape) * max(dtype.itemsize, 1) > size - file.tell():
        raise damaged_file_error(
            path, f"it claims {' × '.join(map(str, shape))} values, but holds fewer"
        )
    return shape, dtype


def _pickle_error(path: Path) -> InputError:
    return InputError(
        f"{path} holds pickled Python objects, which could run code: save plain arrays instead."
    )


def _load_npy(path: Path) -> Variables:
    state = FileState.of(path)
    with path.open("rb") as file:
        shape, dtype = _npy_header(path, file, state.size)
    if dtype.hasobject:
        raise _pickle_error(path)
    return (
        {"data": StoredArray(state, shape, dtype=dtype.name)}
        if dtype.kind in "iuf" and min(shape or [1]) > 0
        else {}
    )


def _load_npz(path: Path) -> Iterator[tuple[str, Any]]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if not member.filename.endswith(".npy"):
                continue
            size = min(member.file_size, _MAX_COMPRESSION_RATIO * path.stat().st_size)
            with archive.open(member) as file:
                if _npy_header(path, file, size)[1].hasobject:
                    raise _pickle_error(path)
                file.seek(0)
                array = np.lib.format.read_array(file, allow_pickle=False)
            yield from _flatten(member.filename.removesuffix(".npy"), array)


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield `(name, value)` for each numeric array and list of strings inside `value`."""
    if hasattr(value, "_fieldnames"):
        value = {field: getattr(value, field) for field in value._fieldnames}
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _flatten(f"{name}.{field}", inner)
    elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        items = value if isinstance(value, list) else np.ravel(value)
        yield from _flatten_cells(name, [dict(_flatten("", item)) for item in items])
    elif (array := np.squeeze(value)).dtype.kind in "US":
        yield name, [word.strip() for word in np.ravel(array).astype(str).tolist()]
    elif array.dtype.kind in "iuf" and array.size:
        yield name, array


def _flatten_cells(name: str, cells: list[Variables]) -> Iterator[tuple[str, Any]]:
    """Flatten a cell or struct array. A field with one string in every element becomes a list."""
    joined = set()
    for field in cells[0] if cells else ():
        words = [cell.get(field) for cell in cells]
        if all(isinstance(word, list) and len(word) == 1 for word in words):
            joined.add(field)
            yield name + field, [word[0] for word in words if isinstance(word, list)]
    for number, cell in enumerate(cells, start=1):
        prefix = f"{name}{{{number}}}" if len(cells) > 1 else name
        yield from ((prefix + field, cell[field]) for field in cell if field not in joined)


def _load_hdf5(path: Path) -> Variables:
    """The variables of a MAT 7.3 file. Links and data that lie in other files are not followed."""
    import h5py

    state = FileState.of(path)

    def walk(name: str, node: Any, depth: int) -> Iterator[tuple[str, Any]]:
        if depth > _MAX_DEPTH or node.attrs.get("MATLAB_empty"):
            return
        if isinstance(node, h5py.Group):
            for key in node:
                if key[0] != "#" and isinstance(node.get(key, getlink=True), h5py.HardLink):
                    yield from walk(f"{name}.{key}", node[key], depth + 1)
        elif not node.size or node.external or node.is_virtual:
            return
        elif node.nbytes > _MAX_COMPRESSION_RATIO * min(node.id.get_storage_size(), state.size):
            raise damaged_file_error(
                path, f"{name.strip('.')} claims {node.size} values, but holds fewer"
            )
        elif h5py.check_dtype(ref=node.dtype):
            targets = (node.file[reference] for reference in node[()].ravel())
            yield from _flatten_cells(
                name, [dict(walk("", target, depth + 1)) for target in targets]
            )
        elif node.attrs.get("MATLAB_class") == b"char":
            yield name, ["".join(map(chr, row)).strip() for row in node[()].T.tolist()]
        elif node.dtype.kind in "iuf" and "MATLAB_object_decode" not in node.attrs:
            stored = StoredArray(state, node.shape[::-1], node.name, node.dtype.name)
            yield name, stored if stored.shape else np.squeeze(node[()])

    with h5py.File(path, "r", locking=False) as file:
        return {name[1:]: value for name, value in walk("", file, 0)}
