"""The examples in the manual and in the package's docstring run."""

import doctest
import re
from pathlib import Path

import pytest

import inface

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize("page", ["README.md", "docs/guides/own-models.md", "docs/python.md"])
def test_the_manual(page: str, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(
        r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL
    )
    assert blocks
    exec("\n".join(blocks), {})


def test_the_docstring() -> None:
    failed, attempted = doctest.testmod(inface)
    assert attempted and not failed
