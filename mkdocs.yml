site_name: sklearn-rankscores
nav:
  - Home: index.md
  - Getting started:
      - Install and first steps: getting-started.md
  - Jobs:
      - features.md
      - phenotypes.md
      - cross-sections.md
      - targets.md
      - simulation.md
      - quantile-mapping.md
      - large-tables.md
      - deployment.md
  - Reference:
      - scores.md
      - new-values.md
      - inputs.md
      - groups.md
      - translations.md
      - methods.md
      - performance.md
      - models.md
      - api.md
      - upgrading.md
      - contributing.md
theme:
  name: readthedocs
  navigation_depth: 3
extra_css: [style.css]
hooks: [docs/link_see_also.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  anchors: warn
  omitted_files: warn
markdown_extensions:
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            # Fitted attributes end in an underscore, and the class's docstring lists them.
            filters: ["!^_", "!_$"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
