"""Time the network's kernel beside ONNX Runtime on the same weights. Needs onnx and onnxruntime, and an idle machine.

ONNX Runtime gets its input planes ready made. Our time includes making them, and adding the correction.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import onnxruntime
from onnx import TensorProto, helper, numpy_helper

import imnoise
from imnoise._core.threads import resolve_workers
from imnoise._network.program import Program, Weights
from imnoise._noise.spectrum import WHITE_AUTOCOVARIANCE
from imnoise.restoration.network.inputs import noise_condition
from imnoise.restoration.network.run import denoiser_program

SIDE = 1024  # the side of the square image, in pixels
RUNS = 9  # The best time of this many runs is reported.


def onnx_session(weights: Weights) -> onnxruntime.InferenceSession:
    """Build the network as an ONNX graph, with the biases that it has for white noise."""
    program, channels, levels = Program.from_weights(weights), int(weights["channels"]), len(weights["widths"])
    biases = program.biases(noise_condition(WHITE_AUTOCOVARIANCE, channels, False, False))
    constants = {name: values for name, values in weights.items() if values.ndim == 4}
    constants |= {layer.block: bias for layer, bias in zip(program.layers, biases, strict=True) if layer.block}
    nodes = []

    def node(operator: str, *inputs: str, **attributes: list[int]) -> str:
        nodes.append(helper.make_node(operator, inputs, [str(len(nodes))], **attributes))
        return nodes[-1].output[0]

    def convolve(features: str, taps: str, *bias: str) -> str:
        return node("Conv", features, taps, *bias, pads=[weights[taps].shape[2] // 2] * 4)

    features, skipped = convolve("planes", "head.weight"), []
    for stage, count in enumerate(weights["blocks"]):
        if stage >= levels:
            larger = node("ConvTranspose", features, f"up.{len(skipped) - 1}.weight", strides=[2, 2])
            features = node("Add", larger, skipped.pop())
        elif stage:
            skipped.append(features)
            features = node("Conv", features, f"down.{stage - 1}.weight", strides=[2, 2])
        for block in (f"stages.{stage}.{index}" for index in range(count)):
            hidden = node("Relu", convolve(features, f"{block}.first.weight", block))
            features = node("Add", convolve(hidden, f"{block}.second.weight"), features)
    output = helper.make_tensor_value_info(convolve(features, "tail.weight"), TensorProto.FLOAT, None)
    planes = helper.make_tensor_value_info("planes", TensorProto.FLOAT, [1, 10 * channels, SIDE // 2, SIDE // 2])
    initializers = [numpy_helper.from_array(values.astype(np.float32), name) for name, values in constants.items()]
    graph = helper.make_graph(nodes, "network", [planes], [output], initializers)
    model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = resolve_workers(None)
    options.add_session_config_entry("session.force_spinning_stop", "1")  # Idle threads would slow our runs.
    return onnxruntime.InferenceSession(model.SerializeToString(), options, ["CPUExecutionProvider"])


def best_times(*jobs: Callable[[], object]) -> np.ndarray:
    """Return each job's best time in milliseconds. The jobs take turns, so that all meet the same conditions."""
    times = np.empty((RUNS, len(jobs)))
    for run, index in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[index]()
        times[run, index] = 1e3 * (time.perf_counter() - start)
    return times.min(axis=0)


def main() -> None:
    rng = np.random.default_rng(0)
    print("Network,ms,ONNX Runtime's ms,ratio")
    for name, channels in ("grey", 1), ("colour", 3):
        session = onnx_session(denoiser_program(channels, "auto").weights)
        image = rng.integers(0, 256, (SIDE, SIDE, channels), np.uint8)
        planes = rng.standard_normal((1, 10 * channels, SIDE // 2, SIDE // 2), np.float32)
        ours, peer = best_times(
            partial(imnoise.restoration.cnn, image, 25, quality="auto"), partial(session.run, None, {"planes": planes})
        )
        print(f"{name},{ours:.0f},{peer:.0f},{peer / ours:.2f}")


if __name__ == "__main__":
    main()
