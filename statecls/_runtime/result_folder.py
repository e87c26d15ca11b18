"""An output folder holds one result: its files arrive together, and replace the last result's."""

import hashlib
import json
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from statecls._runtime.files import PathLike, check_outputs, write_text
from statecls.errors import InputError, warn

MANIFEST = ".statecls-files.json"
"""Lists the files that statecls wrote into a folder, each with the hashes that it may have."""

_FORMAT = 1


@contextmanager
def result_folder(folder: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` once the block has succeeded.

    Files of the previous result that the new one lacks are removed. A file that statecls did not
    write, or that was edited since, is never removed: if its name is needed, it is renamed.
    `inputs` are never touched, and a result that would replace one is refused.
    """
    target, sources = Path(folder).expanduser(), [Path(path).expanduser() for path in inputs]
    check_outputs([target / MANIFEST], sources)
    is_new, scratch = not target.exists(), target / f".{secrets.token_hex(6)}.part"
    try:
        scratch.mkdir(parents=True)
        yield scratch
        _install(scratch, target, sources)
    except OSError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"Cannot write the results to {target} ({error.strerror or error}): "
            "make room, or choose another folder."
        ) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        if is_new:
            with suppress(OSError):  # Succeeds only if nothing was written.
                target.rmdir()


def _install(scratch: Path, target: Path, inputs: list[Path]) -> None:
    staged = [file for file in sorted(scratch.rglob("*")) if file.is_file()]
    new = {file.relative_to(scratch).as_posix(): [_hash(file)] for file in staged}
    check_outputs([target / name for name in new], inputs)
    old = _read_manifest(target)
    # While files move, either version of each counts as ours, so that a rerun can tidy up a crash.
    either = {name: old.get(name, []) + new.get(name, []) for name in old | new}
    _write_manifest(target, either)
    for name in new:
        file = target / name
        file.parent.mkdir(parents=True, exist_ok=True)
        if file.exists() and _hash(file) not in either[name]:
            _set_aside(file)
    for name in new:  # Renames need no free space, so a full disk cannot split the set.
        (scratch / name).replace(target / name)
    present = [path for path in inputs if path.exists()]
    for name in old.keys() - new.keys():
        file = target / name
        if _is_ours(file, target, old[name]) and not any(map(file.samefile, present)):
            file.unlink()
            with suppress(OSError):  # Its subfolders go too, as far as they are empty.
                for parent in Path(name).parents[:-1]:
                    (target / parent).rmdir()
    _write_manifest(target, new)


def _is_ours(file: Path, folder: Path, hashes: list[str]) -> bool:
    is_inside = file.resolve().is_relative_to(folder.resolve()) and not file.is_symlink()
    return is_inside and file.is_file() and _hash(file) in hashes


def _set_aside(file: Path) -> None:
    names = (f"{file.stem}.kept{'' if i == 1 else f'-{i}'}{file.suffix}" for i in count(1))
    kept = next(file.with_name(name) for name in names if not file.with_name(name).exists())
    file.rename(kept)
    warn(f"{file.name} was edited, or not written by this version: it is kept as {kept.name}.")


def _read_manifest(folder: Path) -> dict[str, list[str]]:
    """Empty if it is absent or damaged, in which case nothing is removed."""
    try:
        content = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        return {name: list(hashes) for name, hashes in content["files"].items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def _write_manifest(folder: Path, files: dict[str, list[str]]) -> None:
    write_text(folder / MANIFEST, json.dumps({"format": _FORMAT, "files": files}, indent=1) + "\n")


def _hash(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
