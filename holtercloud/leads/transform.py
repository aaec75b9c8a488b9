"""A linear transform from some leads to others, and its text form."""

import json
from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
import numpy.typing as npt
from pydantic import Field, StrictFloat, StringConstraints, model_validator

from holtercloud._settings import Section
from holtercloud.errors import SettingsError
from holtercloud.leads.criteria import Floats

# Levkov prefers coefficients below 1. Dower's own reach 1.39.
LARGE_COEFFICIENT = 1.5

_Name = Annotated[str, StringConstraints(strip_whitespace=True, pattern=r"^[^\x00-\x1f]+$")]


class Transform(Section):
    """A way to derive leads, each as a weighted sum of others. `read_transform` has built-in ones.

    Parameters
    ----------
    name : str
        What messages call it.
    origin : str
        Where the coefficients come from.
    assumptions : tuple of str
        What it takes for granted about the electrodes' positions.
    inputs : tuple of str
        The leads to derive from.
    coefficients : dict
        For each derived lead, a weight per input.

    Examples
    --------
    >>> limb = holtercloud.leads.Transform(
    ...     name="limb", origin="Einthoven", inputs=["I", "II"], coefficients={"III": [-1.0, 1.0]}
    ... )
    >>> limb.outputs, limb.matrix
    (('III',), array([[-1.,  1.]]))
    """

    name: _Name
    origin: _Name
    assumptions: tuple[str, ...] = ()
    inputs: Annotated[tuple[_Name, ...], Field(min_length=1)]
    coefficients: Annotated[dict[_Name, tuple[StrictFloat, ...]], Field(min_length=1)]

    @model_validator(mode="after")
    def _rows_fit(self) -> Self:
        if len({name.casefold() for name in self.inputs}) < len(self.inputs):
            raise ValueError("inputs: a lead is named twice")
        for lead, row in self.coefficients.items():
            if len(row) != len(self.inputs):
                raise ValueError(
                    f"coefficients.{lead}: {len(row)} numbers for {len(self.inputs)} inputs; "
                    "write one for each, with a decimal point"
                )
            if not any(row):
                raise ValueError(f"coefficients.{lead}: all are 0, which would give a flat lead")
        return self

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the derived leads."""
        return tuple(self.coefficients)

    @property
    def matrix(self) -> Floats:
        """The coefficients as an array, shaped (output, input)."""
        return np.array(list(self.coefficients.values()))

    @property
    def warnings(self) -> tuple[str, ...]:
        """A message if any coefficient exceeds ±1.5, which magnifies noise. Otherwise empty."""
        largest = np.abs(self.matrix).max(axis=1)
        if not (large := np.array(self.outputs)[largest > LARGE_COEFFICIENT].tolist()):
            return ()
        return (
            f"{self.name} has large coefficients for {', '.join(large)}, up to "
            f"{largest.max():.3g}: these magnify noise, and any shift of an electrode",
        )

    def apply(self, signal: npt.ArrayLike, leads: Sequence[str]) -> Floats:
        """Derive the `outputs` from a signal in memory.

        Parameters
        ----------
        signal : array, shaped (lead, ...)
            The recorded leads, in any one unit.
        leads : list of str
            The name of each row. All of the `inputs` must be among them, in any order.

        Returns
        -------
        numpy.ndarray
            Shaped (output, ...), in the same unit. It is NaN where an input that it uses is.

        Examples
        --------
        >>> twelve = holtercloud.read_transform("i-ii-v2-v5")
        >>> twelve.apply(np.ones((4, 500)), ["I", "II", "V2", "V5"]).shape
        (12, 500)
        """
        matrix, values = matrix_for(self, leads), np.asarray(signal, np.float64)
        if values.shape[:1] != (len(leads),):
            raise SettingsError(
                f"the signal is shaped {values.shape}, and not (lead, ...) with {len(leads)} leads"
            )
        return combine(matrix, values)

    def to_toml(self) -> str:
        """Spell out the transform as a file, which `read_transform` reads.

        Returns
        -------
        str
            The file's text.

        Examples
        --------
        >>> print(holtercloud.read_transform("kors").to_toml())
        name = "kors"
        ...
        """
        rows = [
            f"{lead if lead.isascii() and lead.isalnum() else _quoted(lead):<3} = "
            f"[{', '.join(f'{value!r:>7}' for value in row)}]"
            for lead, row in self.coefficients.items()
        ]
        lines = [
            f"name = {_quoted(self.name)}",
            f"origin = {_quoted(self.origin)}",
            "assumptions = [",
            *(f"    {_quoted(text)}," for text in self.assumptions),
            "]",
            f"inputs = {_quoted(self.inputs)}",
            "",
            "# A row per derived lead, with a number per input.",
            "[coefficients]",
            *rows,
        ]
        return "\n".join(lines) + "\n"


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def rows_of(outputs: Sequence[str], matrix: Floats) -> dict[str, tuple[float, ...]]:
    return dict(zip(outputs, map(tuple, (matrix + 0.0).tolist()), strict=True))


def matrix_for(transform: Transform, leads: Sequence[str]) -> Floats:
    """(output, lead): the transform's matrix over these leads."""
    folded = [name.casefold() for name in leads]
    if absent := [name for name in transform.inputs if name.casefold() not in folded]:
        raise SettingsError(
            f"the transform {transform.name} is made for the leads {', '.join(transform.inputs)}, "
            f"and {', '.join(absent)} {'is' if len(absent) == 1 else 'are'} not among "
            f"{', '.join(leads) or 'these, which are none'}"
        )
    matrix = np.zeros((len(transform.outputs), len(leads)))
    matrix[:, [folded.index(name.casefold()) for name in transform.inputs]] = transform.matrix
    return matrix


def combine(matrix: Floats, signal: npt.NDArray[Any]) -> npt.NDArray[Any]:
    """`matrix @ signal`, without the leads whose coefficient is 0, and so without their gaps.

    Lead by lead, so that a sample's value does not depend on how many are computed with it.
    """
    combined = np.zeros((len(matrix), *signal.shape[1:]), signal.dtype)
    for output, lead in zip(*np.nonzero(matrix), strict=True):
        combined[output] += signal.dtype.type(matrix[output, lead]) * signal[lead]
    return combined
