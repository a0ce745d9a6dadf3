"""Whisper's encoder and decoder (Radford et al., 2022) as ONNX graphs, from the weights as OpenAI gives them.

The weights are rounded to 8 bits on the way in, which makes the model a quarter of the size, and faster.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray

HEAD_SIZE = 64

Weights = Callable[[str], NDArray[np.float32]]

# Processors without VNNI add pairs of products in 16 bits, which larger weights could overflow.
_LARGEST_WEIGHT = 64


def encoder(weights: Weights, config: Mapping[str, Any], threads: int) -> onnxruntime.InferenceSession:
    """From `mel`, (1, bands, 3000), to (1, 1500, width)."""
    graph = _Graph(weights, "model.encoder.", config["d_model"])
    x = "mel"
    for name, stride in ("conv1", 1), ("conv2", 2):
        kernel = graph.weight(f"{name}.weight"), graph.weight(f"{name}.bias")
        x = graph.op("com.microsoft.Gelu", graph.op(f"Conv<pads=[1,1],strides=[{stride}]>", x, *kernel))
    x = graph.op("Add", graph.op("Transpose<perm=[0,2,1]>", x), graph.weight("embed_positions.weight"))
    for layer in (f"layers.{number}." for number in range(config["encoder_layers"])):
        normed = graph.norm(x, f"{layer}self_attn_layer_norm")
        projected = graph.linear(normed, *(f"{layer}self_attn.{each}_proj" for each in "qkv"))
        attended = graph.op(f"com.microsoft.MultiHeadAttention<num_heads={graph.heads}>", *projected)
        x = graph.op("Add", x, *graph.linear(attended, f"{layer}self_attn.out_proj"))
        x = graph.feed_forward(x, layer)
    return graph.session({"mel": 3}, [graph.norm(x, "layer_norm")], threads)


def projector(weights: Weights, config: Mapping[str, Any], threads: int) -> onnxruntime.InferenceSession:
    """From `encoded` to each decoder layer's keys, (heads, 64, 1500), and values, (heads, 1500, 64).

    They are 24 times as large as the encoder's output, so they are made when they are needed.
    """
    graph, outputs = _Graph(weights, "model.decoder.", config["d_model"]), []
    for number in range(config["decoder_layers"]):
        keys, values = graph.linear(
            "encoded", *(f"layers.{number}.encoder_attn.{each}_proj" for each in "kv")
        )
        outputs += [graph.by_head(keys, "1,2,0"), graph.by_head(values)]
    return graph.session({"encoded": 3}, outputs, threads)


def decoder(
    weights: Weights, config: Mapping[str, Any], timing_heads: Sequence[Sequence[int]], threads: int
) -> onnxruntime.InferenceSession:
    """Some tokens, each of which sees those that `mask` leaves at 0: first the cache's, then these.

    The inputs are `embedded`, (tokens, width), `mask`, (tokens, slots + tokens), the projector's outputs as
    `heard0` and on, and keys and values by turns as `cache0` and on, (heads, slots, 64). The outputs are the
    logits, the attention of the `timing_heads`, (heads, tokens, 1500), and the tokens' own keys and values.
    """
    graph = _Graph(weights, "model.decoder.", config["d_model"])
    op, scale = graph.op, f"alpha={HEAD_SIZE**-0.5}"
    x, to_cache, timing = "embedded", [], []
    slots, ends = op("Shape<start=1,end=2>", "cache0"), op("Shape<start=1>", "mask")
    zero, last = graph.constant(np.array([0])), graph.constant(np.array([-1]))
    for number in range(config["decoder_layers"]):
        layer, key_place, value_place = f"layers.{number}.", 2 * number, 2 * number + 1
        normed = graph.norm(x, f"{layer}self_attn_layer_norm")
        projected = graph.linear(normed, *(f"{layer}self_attn.{each}_proj" for each in "qkv"))
        queries, keys, values = map(graph.by_head, projected)
        to_cache += [keys, values]
        # The cache is never joined to the new tokens, which would copy it at each step.
        scores = (
            op(f"com.microsoft.FusedMatMul<transB=1,{scale}>", queries, k)
            for k in (f"cache{key_place}", keys)
        )
        shares = op("Softmax", op("Add", op("Concat<axis=2>", *scores), "mask"))
        earlier = op("MatMul", op("Slice", shares, zero, slots, last), f"cache{value_place}")
        attended = op("Add", earlier, op("MatMul", op("Slice", shares, slots, ends, last), values))
        x = op("Add", x, *graph.linear(graph.joined(attended), f"{layer}self_attn.out_proj"))

        normed = graph.norm(x, f"{layer}encoder_attn_layer_norm")
        queries = graph.by_head(*graph.linear(normed, f"{layer}encoder_attn.q_proj"))
        shares = op("Softmax", op(f"com.microsoft.FusedMatMul<{scale}>", queries, f"heard{key_place}"))
        if heads := [head for place, head in timing_heads if place == number]:
            timing.append(op("Gather", shares, graph.constant(np.array(heads))))
        attended = op("MatMul", shares, f"heard{value_place}")
        x = op("Add", x, *graph.linear(graph.joined(attended), f"{layer}encoder_attn.out_proj"))
        x = graph.feed_forward(x, layer)
    (logits,) = graph.linear(graph.norm(x, "layer_norm"), "embed_tokens")
    ranks = {f"{kind}{place}": 3 for kind in ("heard", "cache") for place in range(len(to_cache))}
    outputs = [logits, op("Concat<axis=0>", *timing), *to_cache]
    return graph.session({"embedded": 2, "mask": 2, **ranks}, outputs, threads)


class _Graph:
    """Written in ONNX's text format. A method takes the names of tensors, and gives that of its result."""

    def __init__(self, weights: Weights, prefix: str, width: int) -> None:
        self.prefix, self.heads = prefix, width // HEAD_SIZE
        self._weights = weights
        self._nodes: list[str] = []
        self._constants: dict[str, NDArray[Any]] = {}

    def op(self, operator: str, *inputs: str) -> str:
        name = f"t{len(self._nodes)}"
        self._nodes.append(f"{name} = {operator}({', '.join(inputs)})")
        return name

    def constant(self, value: NDArray[Any]) -> str:
        self._constants[name := f"c{len(self._constants)}"] = value
        return name

    def weight(self, name: str) -> str:
        return self.constant(self._weights(self.prefix + name))

    def norm(self, x: str, name: str) -> str:
        return self.op("LayerNormalization", x, self.weight(f"{name}.weight"), self.weight(f"{name}.bias"))

    def linear(self, x: str, *names: str) -> list[str]:
        """Each row is scaled to its own peak before it is rounded: a few are a hundred times the others."""
        peaks = self.op("ReduceMax<axes=[-1]>", self.op("Abs", x))
        scaled, results = self.op("Div", x, peaks), []
        for name in names:
            matrix = self._weights(f"{self.prefix}{name}.weight")
            steps = np.abs(matrix).max(axis=1) / _LARGEST_WEIGHT + np.float32(1e-12)
            rounded = self.constant(np.rint(matrix / steps[:, None]).astype(np.int8).T)
            y = self.op("com.microsoft.DynamicQuantizeMatMul", scaled, rounded, self.constant(steps))
            y = self.op("Mul", y, peaks)
            has_bias = not name.endswith(("k_proj", "embed_tokens"))
            results.append(self.op("Add", y, self.weight(f"{name}.bias")) if has_bias else y)
        return results

    def feed_forward(self, x: str, layer: str) -> str:
        (wide,) = self.linear(self.norm(x, f"{layer}final_layer_norm"), f"{layer}fc1")
        return self.op("Add", x, *self.linear(self.op("com.microsoft.Gelu", wide), f"{layer}fc2"))

    def by_head(self, x: str, order: str = "1,0,2") -> str:
        rows = self.op("Reshape", x, self.constant(np.array([-1, self.heads, HEAD_SIZE])))
        return self.op(f"Transpose<perm=[{order}]>", rows)

    def joined(self, x: str) -> str:
        return self.op("Flatten", self.op("Transpose<perm=[1,0,2]>", x))

    def session(
        self, ranks: dict[str, int], outputs: list[str], threads: int
    ) -> onnxruntime.InferenceSession:
        inputs = ", ".join(f"float[{','.join('?' * rank)}] {name}" for name, rank in ranks.items())
        results = ", ".join(f"float[] {name}" for name in outputs)
        model = onnx.parser.parse_model(
            '<ir_version: 8, opset_import: ["": 17, "com.microsoft": 1]>'
            f"whisper ({inputs}) => ({results}) {{ {' '.join(self._nodes)} }}"
        )
        while self._constants:
            name, value = self._constants.popitem()
            model.graph.initializer.append(onnx.numpy_helper.from_array(value, name))
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = threads, 3
        options.enable_mem_pattern = False
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        data = model.SerializeToString()
        del model
        return onnxruntime.InferenceSession(data, options, providers=["CPUExecutionProvider"])
