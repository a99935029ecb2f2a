site_name: sklearn-rankscores
nav:
  - index.md
  - scores.md
  - new-values.md
  - input.md
  - groups.md
  - targets.md
  - scale.md
  - deployment.md
  - plots.md
  - translations.md
  - models.md
  - performance.md
  - methods.md
  - api.md
  - contributing.md
theme:
  name: readthedocs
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
            filters: ["!^_"]
            inherited_members: true
            show_bases: false
            show_root_heading: true
            show_source: false
            merge_init_into_class: true
