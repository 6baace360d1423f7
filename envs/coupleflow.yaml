# For `snakemake --sdm conda`. coupleflow.post-deploy.sh adds coupleflow itself and its atlas.
channels:
  - conda-forge
  - bioconda
dependencies:
  - python >=3.11
  - pip
  - charset-normalizer >=3.3
  - dipy >=1.10
  - h5py >=3.11
  - jinja2 >=3.1
  - matplotlib-base >=3.9
  - mne-base >=1.13
  - mne-bids >=0.20
  - nibabel >=5.2
  - nilearn >=0.13
  - numba >=0.62
  - numpy >=2.0
  - optuna >=4
  - pillow >=10
  - pydantic >=2.9
  - pygments >=2.17
  - pymatreader >=1.1
  - py-xgboost-cpu >=3
  - pyyaml >=6.0
  - scikit-learn >=1.5
  - scipy >=1.15
  - snakemake-minimal >=9.27
  - snakemake-executor-plugin-slurm >=2.8
