site_name: cprsim
use_directory_urls: false
hooks: [docs/site.py]
extra_css: [site.css]
exclude_docs: |
  site.py
  __pycache__/
not_in_nav: /results/
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            members_order: source
            filters: ["!^_"]
markdown_extensions:
  - pymdownx.superfences
  - tables
  - l2m4m:LaTeX2MathMLExtension
  - toc: {permalink: true}
nav:
  - Home: index.md
  - Your data: [tutorial.md, choosing.md, tests.md, fit.md, files.md]
  - The methods: [methods.md, ecm.md, conventions.md]
  - Simulation: [reproduce.md, paper.md, study.md, recipes.md, cluster.md]
  - Reference: [configs.md, format.md, api.md, performance.md, architecture.md]
