"""The kinds of response. All that differs between them is asked of these objects."""

from pwlars.paths.families.binomial import Binomial
from pwlars.paths.families.cox import Cox
from pwlars.paths.families.family import Family, Words
from pwlars.paths.families.gaussian import Gaussian
from pwlars.paths.families.poisson import Poisson

FAMILIES: dict[str, Family] = {
    family.name: family for family in (Gaussian(), Binomial(), Poisson(), Cox())
}

__all__ = ["FAMILIES", "Family", "Words"]
