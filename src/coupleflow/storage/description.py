"""Declare a folder to be a BIDS derivative."""

from collections.abc import Mapping
from pathlib import Path

from coupleflow.storage.hdf5 import package_versions
from coupleflow.storage.tables import write_json


def write_description(path: str, name: str, sources: Mapping[str, str]) -> None:
    """Write a dataset_description.json. `sources` gives each cohort's folder."""
    links = {
        cohort: Path(folder).expanduser().resolve().as_uri() for cohort, folder in sources.items()
    }
    description = {
        "Name": name,
        "BIDSVersion": "1.10.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "coupleflow", "Version": package_versions()["coupleflow"]}],
        "SourceDatasets": [{"URL": link} for link in links.values()],
        "DatasetLinks": links,
    }
    write_json(path, description)
