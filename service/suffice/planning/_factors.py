"""The k factors, as the command, the route and the page ask for them."""

from dataclasses import asdict

from pydantic import BaseModel, ConfigDict, Field

from suffice.items._fields import MOST_COUNTED, Output
from suffice.stats._k_factor import k_factors


class FactorsWanted(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    n: int = Field(ge=2, le=MOST_COUNTED)
    content: float = Field(ge=0.001, le=1 - 1e-9)
    confidence: float = Field(0.95, ge=0.001, le=0.999999)


class Factors(Output):
    two_sided: float
    one_sided: float
    tolerance_interval: float


def factors(wanted: FactorsWanted) -> Factors:
    return Factors(**asdict(k_factors(wanted.n, wanted.content, wanted.confidence)))
