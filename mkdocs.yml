site_name: blockip
site_description: An interior-point solver for block-structured and stochastic LPs and QPs
use_directory_urls: false

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            allow_inspection: false
            inherited_members: true
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
            # Members that only the package's own layers use.
            filters:
              - "!^_"
              - "!^(arrowhead|as_family|block_count|block_indices|border_family|flat_names)$"
              - "!^(flat_integer|has_integers|require_convex|align|axis|following|labels|name_axes)$"
              - "!^(block_names|linking_names|name_tables)$"
              - "!^(FIELDS|assign|current_fingerprint|fingerprint|origin|validate)$"
              - "!^(column_order|row_order|pattern_groups|sign|total_probability|tree|weights)$"

validation:
  omitted_files: warn
  anchors: warn

nav:
  - Home: index.md
  - Guide:
      - Getting started: getting-started.md
      - Tutorial: tutorial.md
      - Modelling: modelling.md
      - Cones: cones.md
      - pandas: pandas.md
      - Energy models: energy.md
      - Analysis: analysis.md
      - Re-solving: resolving.md
      - Integer decisions: integers.md
      - Multistage problems: multistage.md
      - Several machines: mpi.md
      - Statuses and troubleshooting: troubleshooting.md
  - From other libraries:
      - Energy frameworks: frameworks.md
      - linopy and PyPSA: linopy.md
      - Pyomo: pyomo.md
      - CVXPY: cvxpy.md
      - PuLP: pulp.md
      - JuMP and AMPL: ampl.md
      - mpi-sppy: mpisppy.md
      - SciPy's linprog: linprog.md
  - Reference:
      - Glossary: glossary.md
      - Options: options.md
      - Command line: command-line.md
      - MPS, LP, CBF, .dec and solution files: formats.md
      - SMPS files: smps.md
      - Instances: instances.md
      - Limits: limits.md
      - Benchmarks: benchmarks.md
      - API: api.md
  - Advanced:
      - The methods: methods.md
      - Structure detection: structure.md
      - Presolve: presolve.md
      - Large blocks: large-blocks.md
      - PCG: pcg.md
