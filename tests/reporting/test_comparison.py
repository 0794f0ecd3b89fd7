import gzip
import json
import shutil

import pytest
from support import ROOT, stored

import spcabench

OLD = {"seconds": 1.0, "seconds_min": 0.9, "seconds_max": 1.1, "objective": 1.0}


def folder(name, changes):
    shutil.copytree(ROOT / "tests" / "data" / "format1", name)
    for path in stored(name):
        record = json.loads(gzip.decompress(path.read_bytes()))
        if (record["row"]["problem"], record["row"]["strategy"]) == ("example1", "newton"):
            record["row"] |= OLD | changes
            record["data"] = changes.get("data", record["data"])
            path.write_bytes(gzip.compress(json.dumps(record).encode()))
    return name


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({"seconds": 2, "seconds_min": 1.9, "seconds_max": 2.1}, "slower"),
        ({"seconds": 2, "seconds_min": 1.0, "seconds_max": 2.1}, "same"),
        ({"seconds": 1.2, "seconds_min": 1.2, "seconds_max": 1.2}, "same"),
        ({"seconds": 0.5, "seconds_min": 0.4, "seconds_max": 0.6}, "faster"),
        ({"seconds": 0.5, "seconds_min": 0.4, "seconds_max": 0.6, "objective": 1.01}, "worse"),
        ({"objective": 0.99}, "better"),
        ({"objective": 1.000001}, "same"),
        ({"status": "stalled"}, "worse"),
        ({"status": "failed", "objective": None}, "worse"),
        ({"data": "other", "objective": 2}, "not comparable"),
    ],
)
def test_a_change_counts_only_beyond_the_noise(cli, changes, verdict):
    old, new = folder("old", {}), folder("new", changes)
    assert spcabench.compare(old, new)["change"].tolist() == ["same", "same", "same", verdict]
    status, printed, _ = cli("compare", old, new, "--fail-on-regression")
    assert status == (verdict in ("worse", "slower")) and verdict in printed
    assert cli("compare", old, new)[0] == 0
