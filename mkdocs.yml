site_name: holtercloud
site_description: Analysis of large Holter ECG archives

theme:
  name: material
  font: false # the site loads nothing from other hosts
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight

plugins:
  - search

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

# With --strict, each warning fails the build.
validation:
  absolute_links: warn
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

nav:
  - Start: index.md
  - Using it:
      - Tutorial: using/tutorial.md
      - using/recipes.md
      - using/inputs.md
      - using/usage.md
      - using/cohort.md
      - using/reports.md
      - using/review.md
      - using/editor.md
      - using/querying.md
      - using/operations.md
  - Methods:
      - methods/measures.md
      - methods/conditioning.md
      - methods/detection.md
      - methods/isoelectric.md
      - methods/delineation.md
      - methods/labels.md
      - methods/rhythm.md
      - methods/wavelet.md
      - methods/enhance.md
      - methods/derive.md
      - methods/papers.md
  - Reference:
      - reference/glossary.md
      - reference/api.md
      - reference/variables.md
      - reference/file-formats.md
      - reference/format.md
      - reference/accuracy.md
      - reference/scoring.md
      - reference/databases.md
      - reference/speed.md
      - reference/scaling.md
  - Changing it:
      - changing/architecture.md
      - changing/training.md
      - changing/simulator.md
