format: jb-book
root: book/intro
parts:
  - caption: Start here
    chapters:
      - file: book/tour
  - caption: I. The paper
    chapters:
      - glob: book/0[1-5]*
  - caption: II. Past the paper
    chapters:
      - glob: book/0[6-9]*
  - caption: III. In the laboratory
    chapters:
      - glob: book/1[0-2]*
  - caption: The end
    chapters:
      - file: book/closing
  - caption: Checks
    chapters:
      - file: book/reproduction
      - file: book/checks/steering
      - file: book/checks/zones
      - file: book/checks/decision_process
      - file: book/checks/cellular_rule
      - file: book/checks/evidence
      - file: book/checks/tracks
      - file: book/checks/robustness
      - file: book/checks/steps
      - file: book/checks/attacks
      - file: book/checks/laboratory
      - file: book/checks/continuum
  - caption: Reference
    chapters:
      - file: book/reference/installing
      - file: book/reference/which_function
      - file: book/reference/glossary
      - file: book/reference/parameters
      - file: book/reference/symbols
      - file: book/reference/numerics
      - file: book/reference/performance
      - file: book/reference/controllers
      - file: book/reference/grids
      - file: book/reference/long_runs
      - file: book/reference/track_files
      - file: book/reference/helix_fit
      - file: book/reference/response
      - file: book/reference/switching_test
      - file: book/reference/api
      - file: book/reference/bibliography
