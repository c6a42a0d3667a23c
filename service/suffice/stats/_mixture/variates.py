"""The random variates that take too much code to copy into every kernel that draws one."""

from numpy.random import Generator

from suffice.stats._mixture.compiling import called_kernel


@called_kernel
def normal(rng: Generator) -> float:
    return rng.standard_normal()


@called_kernel
def exponential(rng: Generator) -> float:
    return rng.standard_exponential()


@called_kernel
def gamma(rng: Generator, shape: float) -> float:
    return rng.standard_gamma(shape)
