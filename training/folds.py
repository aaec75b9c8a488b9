"""The networks of a cross-validation, kept so that the product can be run on unseen subjects."""

import zlib
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest import mock

from holtercloud.ecg.atria import reading
from holtercloud.ecg.labels import model
from holtercloud.ecg.models.running import Network

FOLDS = 3
_USERS = {"atria": reading, "labels": model}


def fold_of(subject):
    return zlib.crc32(subject.encode()) % FOLDS


def keep_fold(folder, name, fold, network):
    Path(folder).mkdir(parents=True, exist_ok=True)
    Path(folder, f"{name}-{fold}.onnx").write_bytes(network.model)


@cache
def _kept(folder, name, fold):
    return Network(Path(folder, f"{name}-{fold}.onnx").read_bytes())


def without(folder, name, subject):
    """A context in which this process uses a network of that name that has not seen the subject."""
    network = _kept(folder, name, fold_of(subject))
    return mock.patch.object(_USERS[name], "stored_network", return_value=network)


@contextmanager
def held_out(folder, subject):
    """The same for the atria and the labels together."""
    with without(folder, "atria", subject), without(folder, "labels", subject):
        yield
