"""The one way to run a trained network: an ONNX file, on onnxruntime.

An ONNX file holds arrays and standard operations, and no code. `training/` writes them all.
"""

from functools import cache
from pathlib import Path

import numpy as np

from holtercloud.ecg.types import Float32

FOLDER = Path(__file__).parent


class Network:
    """Takes and gives float32 arrays, in the order of the exported module's `forward`."""

    def __init__(self, model: bytes) -> None:
        import onnxruntime  # only workers need it

        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        # Dask deals out the cores, and one thread always adds in the same order.
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        # Shapes change from call to call, so what these two keep would only pile up.
        options.enable_cpu_mem_arena = options.enable_mem_pattern = False
        self.model = model
        self._session = onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
        self._inputs = [one.name for one in self._session.get_inputs()]

    def __call__(self, *inputs: np.ndarray) -> list[Float32]:
        arrays = (np.ascontiguousarray(one, np.float32) for one in inputs)
        return self._session.run(None, dict(zip(self._inputs, arrays, strict=True)))


@cache
def stored_network(name: str) -> Network:
    return Network((FOLDER / f"{name}.onnx").read_bytes())
