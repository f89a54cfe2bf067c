"""The exported schema against an independent validator, and the docs against the schema."""

import pytest
from jsonschema import Draft202012Validator
from support import ROOT, result

from towtank.config.document import Document
from towtank.config.loader import PRESETS
from towtank.config.reference import markdown
from towtank.config.scenario import SCENARIOS


@pytest.mark.parametrize(("kind", "folder"), [("rig", PRESETS), ("scenario", SCENARIOS)])
def test_schema_takes_every_shipped_file_and_the_reference_is_current(kind, folder):
    schema = result("schema", kind)
    Draft202012Validator.check_schema(schema)
    for path in folder.glob("*.yaml"):
        Draft202012Validator(schema).validate(Document.read(path).values)
    assert (ROOT / "docs" / f"{kind}-keys.md").read_text("utf-8") == markdown(kind)


def test_schema_refuses_what_the_loader_refuses():
    valid = Draft202012Validator(result("schema")).is_valid
    assert valid({"extends": "ferry", "instruments": {"carriage": None}, "loop": {"rate": 50}})
    for wrong in ({"loop": {"rat": 1}}, {"loop": {"rate": 0}}, {"model": {"mass": -1}}):
        assert not valid(wrong)
