format: jb-book
root: book/overview
parts:
  - caption: The paper
    chapters:
      - file: book/introduction
      - file: book/related
      - file: book/expansion
      - file: book/convergence
      - file: book/chains
      - file: book/fields
      - file: book/solvers
      - file: book/wave_solvers
      - file: book/correlations
      - file: book/one_page
      - file: book/recipe
      - file: book/wave_series
      - file: book/extrapolation
      - file: book/sensitivity
      - file: book/design
      - file: book/design_goals
      - file: book/breakdown
      - file: book/claims
  - caption: Beyond the paper
    chapters:
      - file: book/three_dimensions
      - file: book/resummation
      - file: book/training
      - file: book/harder
      - file: book/unknown_kernels
      - file: book/volumes
      - file: book/sections
      - file: book/elasticity
      - file: book/laboratory
      - file: book/discussion
  - caption: Use it
    chapters:
      - file: book/own_data
      - file: book/own_equation
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/inputs
      - file: book/tables
      - file: book/command_line
      - file: book/api
        sections:
          - file: book/api/images
          - file: book/api/media
          - file: book/api/solving
          - file: book/api/volumes
          - file: book/api/sections
          - file: book/api/elasticity
          - file: book/api/solvers
          - file: book/api/statistics
          - file: book/api/series
          - file: book/api/learning
          - file: book/api/design
      - file: book/proposals
      - file: book/formats
      - file: book/performance
      - file: book/contributing
      - file: book/bibliography
