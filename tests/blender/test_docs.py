import re

import pytest
from dev import ROOT

EXAMPLES = re.findall(r"```python\n(.*?)```", (ROOT / "docs/scripting.md").read_text("utf-8"), re.S)


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_example_holds_what_it_asserts(example):
    assert "assert " in example
    exec(example, {})
