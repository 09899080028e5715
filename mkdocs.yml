site_name: kspjax
site_description: Online selection in random order, in JAX
use_directory_urls: false  # so that site/index.html opens from the disk
watch: [kspjax]

theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from elsewhere, so Pygments colours the code
  navigation_depth: 4
extra_css: [style.css]
exclude_docs: "*.py"

# A warning fails the strict build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: {returns_multiple_items: false}
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-experiment.md
      - tutorials/reproduce-the-paper.md
      - tutorials/your-own-rule.md
      - tutorials/log-to-live.md
      - tutorials/token-budget.md
  - How-to guides:
      - Experiments:
          - how-to/rollouts.md
          - how-to/devices.md
          - how-to/sweeps.md
          - how-to/tracking.md
          - how-to/reports.md
      - Better rules:
          - how-to/tuning.md
          - how-to/search.md
          - how-to/composition.md
      - Other problems:
          - how-to/distributions.md
          - how-to/features-and-time.md
          - how-to/budgets.md
          - how-to/matroids.md
          - how-to/fractional.md
          - how-to/actual-weights.md
      - Your own offers:
          - how-to/one-list.md
          - how-to/backtest.md
          - how-to/live.md
  - Concepts:
      - concepts/model.md
      - concepts/share-and-ratio.md
      - concepts/intervals.md
      - concepts/optimum.md
      - concepts/native-code.md
      - concepts/trust.md
      - concepts/glossary.md
  - Findings:
      - findings/paper.md
      - findings/optimistic.md
      - findings/frontier.md
      - findings/guarded.md
      - findings/patient.md
      - findings/pacer.md
      - findings/matroids.md
      - findings/other-models.md
      - findings/speed.md
      - findings/gpu.md
  - Reference:
      - Rules and instances:
          - reference/algorithms.md
          - reference/rules.md
          - reference/instances.md
      - The command:
          - reference/configuration.md
          - reference/files.md
          - reference/times.md
          - reference/results.md
          - reference/select.md
      - Python API:
          - reference/api/index.md
          - reference/api/evaluation.md
          - reference/api/rollouts.md
          - reference/api/algorithms.md
          - reference/api/rules.md
          - reference/api/instances.md
          - reference/api/search.md
          - reference/api/live.md
          - reference/api/theory.md
  - Architecture: architecture.md
