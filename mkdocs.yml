site_name: hses
site_description: Price and size a battery that is leased to wind and solar stations
use_directory_urls: false  # so that the built site also opens from disk

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

nav:
  - Home: index.md
  - Tutorials: [tutorial-tariff.md, tutorial-extension.md, tutorial-method.md]
  - Guides:
      - case-file.md
      - history.md
      - files.md
      - results.md
      - api.md
      - extensions.md
      - methods.md
      - optuna.md
      - pao.md
      - studies.md
  - The maths: [model.md, exact.md, paper.md]
  - Measurements: [benchmark.md, speed.md]
  - Reference: [reference.md, glossary.md, architecture.md]

hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
watch: [README.md, hses]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: ["docs/hooks.py:Doctests"]
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_", "!^model_"]
            heading_level: 3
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

extra_javascript:
  - https://cdn.jsdelivr.net/npm/mathjax@3/es5/tex-mml-chtml.js
