from pydantic import Field

from coupleflow.settings.base import Number
from coupleflow.workflow.settings import ChosenContrasts


class TinySettings(ChosenContrasts):
    unit_seconds: Number = Field(60.0, gt=0, description="Clean time is counted in this unit.")
