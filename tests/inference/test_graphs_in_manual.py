"""The manual's page of models has every model, with the graph that it has today."""

import re
import runpy
from pathlib import Path

import bayes_resight as br

ROOT = Path(__file__).parents[2]


def nodes_and_arrows(svg):
    return set(re.findall(r"<title>(.*?)</title>", svg))


def test_each_model_has_its_graph():
    script = runpy.run_path(ROOT / "scripts/draw_models.py")
    examples, page = script["examples"](), (ROOT / "docs/models.md").read_text("utf-8")
    assert set(examples) == {getattr(br.models, name).method for name in br.models.__all__}
    for method, built in examples.items():
        assert f"(graphs/{method}.svg)" in page
        saved = (ROOT / f"docs/graphs/{method}.svg").read_text("utf-8")
        assert nodes_and_arrows(saved) == nodes_and_arrows(script["draw"](built).decode())
