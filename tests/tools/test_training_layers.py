import pytest

torch = pytest.importorskip("torch", reason="training needs torch: install the extra 'train'")

from tools.training.layers import Block, Entry  # noqa: E402


def assert_same_with_gradients(ours, plain, inputs):
    direction = torch.randn_like(plain)
    torch.testing.assert_close(ours, plain, atol=1e-3, rtol=1e-3)
    for got, wanted in zip(*(torch.autograd.grad(y, inputs, direction) for y in (ours, plain)), strict=True):
        torch.testing.assert_close(got, wanted, atol=1e-2, rtol=1e-3)


def random(*shapes):
    torch.manual_seed(0)
    return [torch.randn(shape, requires_grad=True) for shape in shapes]


def test_entry_is_two_linear_layers():
    x, first, bias, second = random((5, 8, 48), (48, 32), (32,), (32, 16))
    plain = (x @ first + bias).relu() @ second
    assert_same_with_gradients(Entry.apply(x.detach(), first, bias, second), plain, [first, bias, second])


def test_block_is_a_causal_convolution_with_a_shortcut():
    x, weights, bias, side, side_weights = random(
        (2, 9, 8, 16), (2, 48, 16), (2, 9, 16), (2, 9, 8, 4), (4, 16)
    )
    padded = torch.nn.functional.pad(x, (0, 0, 1, 1, 4, 0))
    wide = torch.cat([padded[:, :, tap : tap + 8] for tap in range(3)], -1)
    summed = wide[:, :-4] @ weights[0] + wide[:, 4:] @ weights[1] + bias[:, :, None] + side @ side_weights
    ours = Block.apply(x, weights, bias, side.detach(), side_weights, 4)
    assert_same_with_gradients(ours, x + summed.relu(), [x, weights, bias, side_weights])
