import pytest

import hses


@pytest.fixture(scope="session")
def oddly_named(tiny):
    """Every name would be markup to HTML or to matplotlib, or is missing from the usual font."""
    [day] = tiny.scenarios
    names = ["<b>", "$x^", "_a", "张北风电", "$a$"]
    series = list(day.output.values())
    return tiny.replace(
        name="<script>河北</script>",
        currency="$元$",
        stations=[hses.Station(name=name, capacity_mw=25) for name in names],
        scenarios=[
            day.replace(name="$冬^$", output={n: series[i % 2] for i, n in enumerate(names)})
        ],
        products=[p.replace(name=n) for p, n in zip(tiny.products, ["_日$^$", "<i>"], strict=True)],
    )
