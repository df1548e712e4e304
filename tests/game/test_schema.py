import json
import re

import jsonschema
import pytest

import hses


@pytest.mark.parametrize(
    ("part", "field", "value"),
    [
        ("stations", "capacity_mw", -5),
        ("stations", "capacity_mw", 0),
        ("stations", "capacity_mw", 1e16),
        ("products", "charge_efficiency", 1.1),
        ("products", "soc_min", -0.1),
        ("products", "price_range", [-1, 1]),
        ("products", "price_range", [0, 1e7]),
        ("products", "max_build_mwh", 0),
        ("products", "max_lease_mwh_per_mw", 0),
        ("scenarios", "weight", 0),
    ],
)
def test_a_validator_rejects_the_numbers_that_hses_rejects(micro, part, field, value):
    validator = jsonschema.Draft202012Validator(hses.Game.model_json_schema())
    document = micro.model_dump(mode="json")
    validator.validate(document)
    document[part][0][field] = value
    assert not validator.is_valid(document)
    with pytest.raises(hses.InputError, match=field):
        hses.Game(**document)


@pytest.mark.parametrize("kind", [hses.Game, hses.Exact, hses.GeneticSearch, hses.PaoReformulation])
def test_a_schema_uses_only_standard_names_for_bounds(kind):
    schema = kind.model_json_schema()
    jsonschema.Draft202012Validator.check_schema(schema)
    assert not re.search(r'"[gl][te]":', json.dumps(schema))
