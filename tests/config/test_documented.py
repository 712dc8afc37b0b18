import re
from pathlib import Path

import pytest

from mmbot.config import settings
from mmbot.config.programme_file import load_programme
from mmbot.rules.programme import Terms
from mmbot.trading.settings import Section

DOCS = Path(__file__).parents[2] / "docs"
MANUAL = "".join(path.read_text() for path in DOCS.glob("*.md"))
SECTIONS = [
    kind for kind in vars(settings).values() if isinstance(kind, type) and issubclass(kind, Section)
]


@pytest.mark.parametrize(
    "keys", [*(s.model_fields for s in SECTIONS), Terms.__struct_fields__[:-1]]
)
def test_every_key_is_in_the_manual(keys):
    assert [key for key in keys if not re.search(rf"\b{key}\b", MANUAL)] == []


def test_the_manuals_programme_file_loads(tmp_path):
    example = re.search(r"```toml\n(.*?)```", (DOCS / "configuration.md").read_text(), re.S)[1]
    (tmp_path / "own.toml").write_text(example)
    editions = load_programme(tmp_path / "own.toml").editions
    assert [edition.terms.min_size for edition in editions] == [100, 200]
