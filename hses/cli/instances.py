"""``hses instances``."""

from hses.cli import options, output


def instances(as_json: options.Json = False) -> None:
    """List the library's instances with their best known answers. Any command takes their names."""
    from hses.instances import library
    from hses.instances.recipes import RECIPES
    from hses.report import benchmark_tables
    from hses.report.summary import table

    keys = ("best_prices", "best_known", "bound", "proved")
    rows = [
        {"name": instance.name, **RECIPES[instance.name].arguments}
        | {"features": RECIPES[instance.name].features}
        | {key: getattr(instance, key) for key in keys}
        for instance in library()
    ]
    if as_json:
        output.show_json({"format": 1, "kind": "instances", "instances": rows})
    else:
        output.show([table(*benchmark_tables.instances(rows))])
