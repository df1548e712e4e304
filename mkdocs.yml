# Settings for Zensical. Build with `python docs/site/build.py`, which adds the generated pages.
site_name: hses
site_description: Price and size a battery that is leased to wind and solar stations

theme:
  variant: classic
  font: false
  features: [content.code.copy, navigation.footer, navigation.prune, navigation.sections]

nav:
  - Home: index.md
  - Start here: [worked-example.md, which-game.md, can-i-model.md]
  - Tutorials: [tutorial-tariff.md, tutorial-extension.md, tutorial-method.md]
  - Guides:
      - case-file.md
      - history.md
      - files.md
      - replay.md
      - results.md
      - api.md
      - extensions.md
      - methods.md
      - optuna.md
      - pao.md
      - bilevel.md
      - studies.md
  - The maths: [model.md, exact.md, paper.md]
  - Measurements: [benchmark.md, instances.md, speed.md]
  - Reference: [reference.md, glossary.md, architecture.md]

extra_css: [site/site.css]
extra:
  polyfills: [site/iframe-worker.js]

plugins:
  search: {}
  offline: {}  # the site opens from disk, with its search
  mkdocstrings:
    handlers:
      python:
        options:
          docstring_options: {warn_unknown_params: false, warn_missing_types: false}
          docstring_section_style: list
          filters: ["!^_", "!^model_"]
          inherited_members: true
          members_order: source
          separate_signature: true
          show_bases: false
          show_if_no_docstring: true
          show_labels: false
          show_root_heading: true
          show_signature_annotations: true
          show_source: false

markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.superfences
