site_name: coupleflow
site_dir: results/site
strict: true
use_directory_urls: false
theme: {name: readthedocs, highlightjs: false}
hooks: [docs/hooks.py]
exclude_docs: hooks.py
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}
nav:
  - Overview: index.md
  - tutorial.md
  - Your study: [inputs.md, designs.md, config.md, outputs.md, cluster.md, upgrading.md]
  - Analyses: [stacking.md, methods.md, multimetric.md, richclub.md, tms.md, erpac.md, parafac.md]
  - Evidence: [validation.md, steadiness.md, performance.md]
  - Contributing: [architecture.md, development.md]
