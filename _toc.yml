format: jb-book
root: book/overview
parts:
  - caption: The series
    chapters:
      - file: book/expansion
      - file: book/convergence
  - caption: Learning conduction
    chapters:
      - file: book/fields
      - file: book/solvers
      - file: book/correlations
      - file: book/training
      - file: book/recipe
  - caption: Waves
    chapters:
      - file: book/wave_solvers
      - file: book/wave_series
      - file: book/wave_training
  - caption: Put to the test
    chapters:
      - file: book/extrapolation
      - file: book/harder
      - file: book/unknown_kernels
  - caption: Explain and design
    chapters:
      - file: book/sensitivity
      - file: book/design
      - file: book/design_goals
  - caption: Further
    chapters:
      - file: book/breakdown
      - file: book/own_data
  - caption: Reference
    chapters:
      - file: book/claims
      - file: book/notation
      - file: book/api
      - file: book/inputs
      - file: book/proposals
      - file: book/formats
      - file: book/performance
      - file: book/bibliography
