"""Model files: a skops archive with a header, and no pickle. See docs/how-to/model-files.md."""

import inspect
import io
import json
import warnings
from collections.abc import Iterator
from copy import deepcopy
from importlib import import_module
from numbers import Real
from pathlib import Path, PurePosixPath, PureWindowsPath
from pkgutil import resolve_name
from typing import Any, NotRequired, TypedDict
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
import sklearn
from sklearn.base import BaseEstimator
from sklearn.exceptions import InconsistentVersionWarning
from sklearn.pipeline import Pipeline

from statecls import __version__
from statecls._core.types import PathLike
from statecls._runtime.files import atomic_path, existing_file
from statecls._runtime.version import code_version
from statecls.errors import InputError, warn
from statecls.models.pipelines import split_stateless

FORMAT_VERSION = 1

_HEADER, _SCHEMA = "statecls.json", "schema.json"
_PUBLIC_MODULES = ("statecls.features", "statecls.models")
# These have no fitted state of their own, so they load under any version of scikit-learn.
_CONTAINERS = ("Pipeline", "FeatureUnion")
# skops trusts scikit-learn's estimators by default, but not these objects inside them.
_TRUSTED_INTERNALS = (
    "builtins.range",
    "numpy.dtype",
    "sklearn.calibration._CalibratedClassifier",
    "sklearn.calibration._SigmoidCalibration",
    "sklearn.calibration._TemperatureScaling",
    "sklearn.compose._column_transformer._RemainderColsList",
    "sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor",
    "sklearn.metrics._dist_metrics.EuclideanDistance64",
    "sklearn.metrics._scorer._PassthroughScorer",
    "sklearn.metrics._scorer._Scorer",
    "sklearn.neighbors._kd_tree.KDTree",
    "sklearn.neural_network._stochastic_optimizers.AdamOptimizer",
    "sklearn.tree._tree.Tree",
    "sklearn.utils._bunch.Bunch",
    "sklearn.utils._metadata_requests.MetadataRequest",
    "sklearn.utils._metadata_requests.MethodMetadataRequest",
    "statecls.evaluation.scorers.Scorer",
)
# Score functions and splitters that a parameter search or a feature selector may hold.
_TRUSTED_HELPERS = (
    "sklearn.feature_selection.f_classif",
    "sklearn.feature_selection.mutual_info_classif",
    "sklearn.metrics.accuracy_score",
    "sklearn.metrics.balanced_accuracy_score",
    "sklearn.metrics.cohen_kappa_score",
    "sklearn.metrics.f1_score",
    "sklearn.metrics.log_loss",
    "sklearn.metrics.matthews_corrcoef",
    "sklearn.metrics.precision_score",
    "sklearn.metrics.recall_score",
    "sklearn.metrics.roc_auc_score",
    "sklearn.model_selection.GroupKFold",
    "sklearn.model_selection.GroupShuffleSplit",
    "sklearn.model_selection.KFold",
    "sklearn.model_selection.LeaveOneGroupOut",
    "sklearn.model_selection.LeavePGroupsOut",
    "sklearn.model_selection.StratifiedGroupKFold",
    "sklearn.model_selection.StratifiedKFold",
)


class ModelInfo(TypedDict):
    """A model file's header: its format, the code that wrote it, and the window in seconds."""

    format_version: int
    statecls_version: str
    statecls_commit: NotRequired[str]  # Absent from the files of statecls 0.1.0.
    sklearn_version: str
    window: float


def save_model(model: Any, path: PathLike, *, window: float = 2.0) -> None:
    """Write a pipeline to a model file, which this and every later release can load.

    The file records the version and the git commit of statecls. A model that `load_model` would
    refuse is refused here, and nothing is written.

    Parameters
    ----------
    model
        A pipeline of estimators from statecls and scikit-learn that ends in a classifier.
    path
        The file to write. By convention its name ends in `.statecls`.
    window
        The length in seconds of the windows that the model takes.
    """
    split_stateless(model)  # Raises an InputError unless the model ends in a classifier.
    if not _is_valid_window(window):
        raise InputError(f"window={window!r} is not a window length: give seconds above zero.")
    header = ModelInfo(
        format_version=FORMAT_VERSION,
        statecls_version=__version__,
        statecls_commit=code_version()["statecls_commit"],
        sklearn_version=sklearn.__version__,
        window=float(window),
    )
    data = _serialise(model, header)
    trained_steps = {getattr(estimator, "step_", window) for estimator in _estimators(model)}
    for step in trained_steps:
        if not np.isclose(step, window):
            warn(
                f"The model was trained on windows {step:g} s apart, and is saved for windows of "
                f"{window:g} s: pass window={step:g}."
            )
    try:
        with atomic_path(path) as scratch:
            scratch.write_bytes(data)
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error.strerror}): choose another place.") from None


def load_model(path: PathLike) -> Any:
    """Load a pipeline from a model file.

    Pickle is never used, and only the types on a fixed list in statecls are built. Parameters
    that an estimator has gained since the file was written get their defaults.

    Parameters
    ----------
    path
        A file written by `save_model` or by `statecls train`.

    Returns
    -------
    Pipeline
        The model as it was saved.
    """
    import skops.io

    info, file = model_info(path), existing_file(path)
    try:
        data = file.read_bytes()
        if not (untrusted := _untrusted_types(data)):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InconsistentVersionWarning)
                model = skops.io.loads(data, trusted=trusted_types())
    except Exception as error:
        raise InputError(
            f"{file} is damaged, or does not fit the installed libraries ({type(error).__name__}): "
            f"copy it again, or install {_writer_versions(info)}, which wrote it."
        ) from error
    if untrusted:
        raise InputError(
            f"{file} holds {untrusted[0]!r}, which statecls {__version__} does not trust: "
            "update statecls if a newer one wrote the file, or train the model again."
        )
    for estimator in _estimators(model):
        _fill_in_defaults(estimator)
    _warn_if_sklearn_differs(model, file, info)
    return model


def model_info(path: PathLike) -> ModelInfo:
    """The header of a model file, without loading the model."""
    file = existing_file(path)
    try:
        with ZipFile(file) as archive:
            header = json.loads(archive.read(_HEADER))
        version = int(header["format_version"])
    except PermissionError:
        raise InputError(f"{file} may not be read: change its permissions.") from None
    except Exception:
        raise InputError(f"{file} {_why_unreadable(file)}.") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{file} has format {version}, and statecls {__version__} reads up to format "
            f"{FORMAT_VERSION}: update statecls."
        )
    if not (header.keys() >= ModelInfo.__required_keys__ and _is_valid_window(header["window"])):
        raise InputError(f"{file} has a damaged header: copy or save it again.")
    return header


def trusted_types() -> list[str]:
    """The types that a model file may hold beyond skops's defaults. A file cannot add to them."""
    own = (f"{module}.{name}" for (_, name), module in _public_packages().items())
    return sorted(
        [
            *own,
            *_TRUSTED_INTERNALS,
            *(f"{item.__module__}.{item.__name__}" for item in map(resolve_name, _TRUSTED_HELPERS)),
        ]
    )


def is_absolute_path(value: Any) -> bool:
    """Whether `value` is a string with an absolute path, in POSIX or Windows form."""
    kinds = (PurePosixPath, PureWindowsPath)
    return isinstance(value, str) and any(kind(value).is_absolute() for kind in kinds)


def _serialise(model: Any, header: ModelInfo) -> bytes:
    """The content of the model file, after a check that it loads."""
    import skops.io

    cure = "build it from the estimators of statecls and scikit-learn, with plain parameters"
    try:
        model = _storable_copy(model)
        data = _repack(skops.io.dumps(model), header)
        # Absolute paths are refused, since they can hold the name of a user or a patient.
        paths = [repr(part) for part in _nested_values(model) if is_absolute_path(part)]
        if not (refused := _untrusted_types(data) + paths):
            skops.io.loads(data, trusted=trusted_types())
    except Exception as error:
        cause = " ".join(str(error).split())[:120].rstrip(".")
        raise InputError(f"The model cannot be saved without pickle ({cause}): {cure}.") from error
    if refused:
        if hasattr(model, "best_estimator_"):
            cure = f"save its best_estimator_, or {cure}"
        raise InputError(f"A model file may not hold {', '.join(refused[:3])}: {cure}.")
    return data


def _storable_copy(model: Any) -> Any:
    """A copy without the pipelines' cache folders, and with column names as arrays."""
    model = deepcopy(model)
    for part in _nested_values(model):
        if isinstance(part, Pipeline):
            part.memory = None
        elif isinstance(part, list):
            # A FeatureUnion keeps a list of pd.Index, which skops cannot store.
            part[:] = [item.to_numpy() if isinstance(item, pd.Index) else item for item in part]
    return model


def _repack(dumped: bytes, header: ModelInfo) -> bytes:
    """The skops archive with the header added, and statecls's classes under their public names.

    Public names keep the file readable when the module that defines a class moves.
    """
    packages, buffer = _public_packages(), io.BytesIO()

    def rename(node: dict[str, Any]) -> dict[str, Any]:
        if isinstance(module := node.get("__module__"), str):
            node["__module__"] = packages.get((module, node["__class__"]), module)
        return node

    with ZipFile(io.BytesIO(dumped)) as source, ZipFile(buffer, "w", ZIP_DEFLATED) as target:
        target.writestr(_HEADER, json.dumps(header, indent=2))
        target.writestr(_SCHEMA, json.dumps(json.loads(source.read(_SCHEMA), object_hook=rename)))
        for name in source.namelist():
            if name != _SCHEMA:
                target.writestr(name, source.read(name))
    return buffer.getvalue()


def _public_packages() -> dict[tuple[str, str], str]:
    """Map the (defining module, name) of each public estimator to the package that exports it."""
    return {
        (item.__module__, name): package.__name__
        for package in map(import_module, _PUBLIC_MODULES)
        for name in package.__all__
        if inspect.isclass(item := getattr(package, name)) and issubclass(item, BaseEstimator)
    }


def _untrusted_types(data: bytes) -> list[str]:
    import skops.io

    return sorted(set(skops.io.get_untrusted_types(data=data)) - set(trusted_types()))


def _nested_values(value: Any) -> Iterator[Any]:
    """`value` and everything that it holds, at any depth."""
    yield value
    if isinstance(value, dict):
        inside = [*value, *value.values()]
    elif isinstance(value, list | tuple | set):
        inside = list(value)
    elif isinstance(value, np.ndarray):
        inside = list(np.asarray(value).flat) if value.dtype == object else []
    elif isinstance(value, BaseEstimator) or type(value).__module__.startswith("sklearn."):
        inside = list(getattr(value, "__dict__", {}).values())
    else:
        inside = []
    for part in inside:
        yield from _nested_values(part)


def _estimators(model: Any) -> list[Any]:
    return [part for part in _nested_values(model) if isinstance(part, BaseEstimator)]


def _fill_in_defaults(estimator: Any) -> None:
    """Give an estimator the parameters that its class has gained since it was saved."""
    for name, parameter in inspect.signature(type(estimator)).parameters.items():
        if name not in vars(estimator) and parameter.default is not parameter.empty:
            vars(estimator)[name] = parameter.default


def _warn_if_sklearn_differs(model: Any, file: Path, info: ModelInfo) -> None:
    kinds = {type(estimator) for estimator in _estimators(model)}
    sklearn_names = {kind.__name__ for kind in kinds if kind.__module__.startswith("sklearn.")}
    if info["sklearn_version"] != sklearn.__version__ and (
        names := sklearn_names - set(_CONTAINERS)
    ):
        warn(
            f"{file} holds a {min(names)} from scikit-learn {info['sklearn_version']}, and "
            f"{sklearn.__version__} is installed: check its predictions, or train it again."
        )


def _why_unreadable(file: Path) -> str:
    with file.open("rb") as stream:
        start = stream.read(64)
    # A zip archive starts with "PK" and the name of its first member; a pickle with byte 0x80.
    if start.startswith(b"PK") and _HEADER.encode() in start:
        return "is truncated or damaged: copy or save it again"
    if start.startswith(b"\x80") or file.suffix.lower() in (".pkl", ".pickle", ".joblib"):
        return (
            "looks like a pickle, which can run any code and is never opened: "
            "write the model with statecls.models.save_model()"
        )
    return "is not a statecls model: make one with `statecls train` or statecls.models.save_model()"


def _writer_versions(info: ModelInfo) -> str:
    return f"statecls {info['statecls_version']} and scikit-learn {info['sklearn_version']}"


def _is_valid_window(value: Any) -> bool:
    return isinstance(value, Real) and 0 < float(value) < np.inf
