site_name: cprsim
use_directory_urls: false
docs_dir: site-pages
extra_css: [site.css]
theme:
  variant: classic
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
  - Start here: [index.md, tutorial.md, terms.md]
  - Work with your data: [choosing.md, files.md, tests.md, fit.md]
  - Run simulations: [reproduce.md, paper.md, study.md, recipes.md, cluster.md]
  - Reference:
      [methods.md, ecm.md, conventions.md, configs.md, format.md, api.md, performance.md, architecture.md]
