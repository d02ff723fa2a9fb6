site_name: raymap
site_dir: build/manual
use_directory_urls: false  # So that it reads from a folder, with no server.
hooks: [tools/manual/pages.py]
plugins: []  # The search needs a server.
extra_css: [manual.css]
theme:
  name: readthedocs
  highlightjs: false  # It would come from the network.
  navigation_depth: 3
markdown_extensions:
  - codehilite: {guess_lang: false, noclasses: true}
  - toc: {permalink: true}
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: /validation/*
nav:
  - Overview: index.md
  - tutorial.md
  - Maps:
      - maps.md
      - importing.md
      - pictures.md
      - cities.md
      - view.md
      - tables.md
      - app.md
  - Coverage and channels:
      - usage.md
      - antennas.md
      - channels.md
      - stochastic.md
      - sounding.md
      - exports.md
      - large-jobs.md
  - Statistics:
      - los.md
      - compare.md
      - calibration.md
      - models.md
      - fitting.md
  - Reference:
      - api.md
      - glossary.md
      - physics.md
      - remainder.md
      - performance.md
      - validation/README.md
      - compatibility.md
  - Development:
      - architecture.md
      - extending.md
