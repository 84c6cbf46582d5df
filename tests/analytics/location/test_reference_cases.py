"""`sagwatch replay` on 300 faults of each reference network, scored by the scorer that comes with them."""

import json
import subprocess
import sys

import pytest

from tests.support.command import sagwatch_json
from tests.support.shared import shared

# The published scores of a plain likelihood (true line first, lines in the zone) and of the cell rule.
PUBLISHED = {
    "rural": (0.820, 2.5, 0.213),
    "ieee13": (0.703, 4.3, 0.240),
    "ieee34": (0.733, 3.2, 0.427),
    "ieee123": (0.617, 10.0, 0.103),
}


def scored(name, folder, method):
    site, events = shared(f"networks/{name}/site.toml"), shared(f"cases/{name}.events.jsonl")
    result = folder / "result.json"
    result.write_text(
        json.dumps(sagwatch_json("replay", site, events, "--method", method, "--data-dir", folder))
    )
    command = [
        sys.executable,
        shared("tools/score_locations.py"),
        result,
        shared(f"cases/{name}.truth.jsonl"),
    ]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def test_the_joint_locator_beats_a_plain_likelihood_with_no_wider_zones(tmp_path):
    scores = {name: scored(name, tmp_path, "joint") for name in PUBLISHED}
    assert sum(score["top1"] for score in scores.values()) / len(scores) >= 0.73
    for name, (top1, zone_lines, _) in PUBLISHED.items():
        assert scores[name]["top1"] >= top1 - 0.02
        assert scores[name]["zone_coverage"] >= 0.88
        assert scores[name]["zone_lines_mean"] <= zone_lines
        assert scores[name]["split_incidents"] == 0


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_cell_rule_scores_as_published(tmp_path, name):
    assert scored(name, tmp_path, "cells")["top1"] == pytest.approx(PUBLISHED[name][2], abs=0.02)
