"""The EC57 class of each WFDB beat symbol."""

import numpy as np
import numpy.typing as npt

__all__ = ["CLASSES", "CLASS_OF_SYMBOL", "NOT_A_BEAT", "class_indices"]

CLASSES = ("N", "S", "V", "F", "Q")
NOT_A_BEAT = -1

_SYMBOLS = ("NLRB", "AaJSejn", "VrE", "F", "/fQ?")
# Symbols that are absent here (rhythm changes, noise, flutter waves, blocked P) mark no beat.
CLASS_OF_SYMBOL = {
    symbol: name for name, symbols in zip(CLASSES, _SYMBOLS, strict=True) for symbol in symbols
}


def class_indices(symbols: npt.ArrayLike) -> npt.NDArray[np.int8]:
    """Each symbol's index into `CLASSES`, or `NOT_A_BEAT`."""
    text = np.asarray(symbols, dtype=str)
    indices = np.full(text.shape, NOT_A_BEAT, np.int8)
    for index, members in enumerate(_SYMBOLS):
        indices[np.isin(text, list(members))] = index
    return indices
