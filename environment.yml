# conda env create -f environment.yml, then: pip install --no-deps --no-build-isolation -e .
name: maintenance-reproduce
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.lock
