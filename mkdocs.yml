site_name: brianrs
use_directory_urls: false  # so that the pages also open from a folder; only the search needs a server
strict: true
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from elsewhere
extra_css: [site.css]
hooks: [docs/site.py]
exclude_docs: |
  site.py
  __pycache__/
markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.superfences
  - pymdownx.highlight: {noclasses: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            force_inspection: true  # the package gathers its names when it is imported
            docstring_style: google
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            docstring_section_style: list
            show_source: false
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            merge_init_into_class: true
            inherited_members: true
            filters: ["!^_", "!_magic_network$"]
