site_name: bayes_resight
site_description: How many animals are there, and how sure can you be?
use_directory_urls: false  # So that the pages also open from a folder, without a server.
watch: [README.md, bayes_resight]
hooks: [scripts/site_hooks.py]
extra_css: [site.css]

theme:
  name: material
  font: false  # The default fonts come from the network.
  icon:
    logo: material/paw
  palette:
    primary: teal
    accent: deep orange
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [scripts/site_api.py]
            filters: public
            inherited_members: true
            members_order: alphabetical
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_toc_entry: false
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - From sightings to a report: tutorial-sightings.md
      - From captures to a report: tutorial-captures.md
  - Your survey:
      - Choosing a method: choosing.md
      - Coming from MARK or R: mark-and-r.md
      - Planning and simulating: studies.md
      - Output and reports: output.md
  - Your files:
      - Reading a file: data.md
      - Sightings: sighting-files.md
      - Captures: capture-files.md
      - Untidy field files: field-files.md
  - Sightings:
      - Mark-resight: resight.md
      - Effort, sites and trends: mixed.md
      - Radio searches and open areas: open-sightings.md
  - Captures:
      - Closed populations: closed.md
      - Open populations: open.md
      - The robust design: robust.md
      - The recommended models: uneven.md
      - POPAN: popan.md
  - Models:
      - Formulas: formulas.md
      - Priors and sampling: priors.md
      - The PyMC models: models.md
      - Extending a model: extending.md
  - Python:
      - Using Python: python.md
      - API:
          - br: api/package.md
          - br.classical: api/classical.md
          - br.models: api/models.md
          - br.studies: api/studies.md
          - br.plots and br.datasets: api/plots-and-datasets.md
  - Evidence:
      - Coverage of the intervals: validation.md
      - Agreement with other programs: agreement.md
      - The papers: papers.md
      - Benchmarks: benchmarks.md
  - Maintaining:
      - Architecture: architecture.md
      - This manual: writing.md
