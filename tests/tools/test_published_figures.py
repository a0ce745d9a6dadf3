"""Each figure that docs/benchmarks.md gives for a preset holds, to within 0.02."""

import re

import pytest

from tools.benchmark.__main__ import DOCS
from tools.benchmark.accuracy import TABLES, Judge, row_label

PAGE = (DOCS / "benchmarks.md").read_text("utf-8")


def published(preset, data):
    for name, (columns, systems) in TABLES.items():
        if preset in systems:
            table = PAGE.partition(f"<!-- table: {name} -->")[2]
            cells = re.search(rf"\| {re.escape(row_label(preset))} \| (.*) \|", table)[1].split(" | ")
            for (of, figure), cell in zip(columns, cells, strict=True):
                if of == data and figure != "live_delay_ms":
                    yield figure, float(cell)


@pytest.mark.parametrize(
    ("preset", "data"),
    [
        *(("solo", data) for data in ("ssvd", "pjs", "mir1k", "vocadito", "noise")),
        ("solo", "mir1k-0db"),
        ("solo", "adc2004"),
        ("choir", "csd"),
        pytest.param("rules", "pjs", marks=pytest.mark.slow),
        pytest.param("classic", "pjs", marks=pytest.mark.slow),
        pytest.param("sipth", "pjs", marks=pytest.mark.slow),
        pytest.param("dual", "mir1k-reed", marks=pytest.mark.slow),
        pytest.param("sutton", "adc2004", marks=pytest.mark.slow),
        pytest.param("rao", "mir1k-reed", marks=pytest.mark.slow),
        pytest.param("mcleod", "choralsynth", marks=pytest.mark.slow),
    ],
)
def test_real_singing_is_heard_as_well_as_the_page_says(recordings, tmp_path, preset, data):
    measured, figures = (
        Judge(recordings / "check", tmp_path, tmp_path).scores(preset, data),
        dict(published(preset, data)),
    )
    assert figures
    assert {figure: measured[figure] for figure in figures} == pytest.approx(figures, abs=0.02)
