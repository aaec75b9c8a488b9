"""The one way to train a network: a PyTorch module, fitted by AdamW and stored as ONNX."""

import logging
import time
import warnings

import numpy as np
import onnx
import torch

from holtercloud.ecg.models.running import FOLDER, Network

log = logging.getLogger(__name__)

WARM_UP_SHARE = 0.04
REPORTS = 10


def seeded(seed):
    """Call this before a module is made. Gives the generator to draw its examples with."""
    torch.set_num_threads(1)  # the order of additions then does not depend on the machine's cores
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    return np.random.default_rng(seed)


def fit(module, batch_loss, steps, *, rate=3e-3, decay=0.05):
    """Lower `batch_loss()`, which draws a batch, at a rate that rises and then falls to zero."""
    optimizer = torch.optim.AdamW(module.parameters(), rate, weight_decay=decay, fused=True)
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimizer, lambda step: min((step + 1) / (WARM_UP_SHARE * steps), 1 - step / steps)
    )
    module.train()
    losses, began = [], time.monotonic()
    for step in range(1, steps + 1):
        optimizer.zero_grad()
        loss = batch_loss()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(module.parameters(), 1.0, foreach=True)
        optimizer.step()
        schedule.step()
        losses.append(loss.item())
        if step % max(steps // REPORTS, 1) == 0:
            log.info("step %d: loss %.4f, %.0f s", step, np.mean(losses), time.monotonic() - began)
            losses.clear()
    return module.eval()


def exported(module, examples, free_axes):
    """The module as the product runs it. `free_axes` lists each input's axes of any length."""
    examples = tuple(torch.as_tensor(np.asarray(one, np.float32)) for one in examples)
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        program = torch.onnx.export(
            module.eval(),
            examples,
            dynamic_shapes=[dict.fromkeys(axes, torch.export.Dim.DYNAMIC) for axes in free_axes],
            verbose=False,
        )
    model = program.model_proto
    graph = model.graph
    # The exporter's notes name the files of the machine that ran it.
    for part in (graph, *graph.node, *graph.input, *graph.output, *graph.initializer):
        del part.metadata_props[:]
    del graph.value_info[:]
    onnx.checker.check_model(model)
    return Network(model.SerializeToString())


def store(name, network):
    (FOLDER / f"{name}.onnx").write_bytes(network.model)
