"""Integration methods: each turns a `System` of differential equations into the terms of one step."""

from brianrs.integrate.adaptive import IntegrationError, gsl_rk2, gsl_rk4, gsl_rk8pd, gsl_rkck, gsl_rkf45
from brianrs.integrate.euler import euler
from brianrs.integrate.exact import exact, linear
from brianrs.integrate.explicit import ExplicitStateUpdater
from brianrs.integrate.exponential_euler import exponential_euler
from brianrs.integrate.heun import heun
from brianrs.integrate.independent import independent
from brianrs.integrate.method import StateUpdateMethod
from brianrs.integrate.milstein import milstein
from brianrs.integrate.runge_kutta import rk2, rk4
from brianrs.integrate.stepping import advance as advance
from brianrs.integrate.stepping import advance_event_driven as advance_event_driven
from brianrs.integrate.stepping import advance_terms as advance_terms
from brianrs.integrate.stepping import check_method as check_method
from brianrs.integrate.system import UnsupportedEquationsException

__all__ = [
    "ExplicitStateUpdater",
    "IntegrationError",
    "StateUpdateMethod",
    "UnsupportedEquationsException",
    "euler",
    "exact",
    "exponential_euler",
    "gsl_rk2",
    "gsl_rk4",
    "gsl_rk8pd",
    "gsl_rkck",
    "gsl_rkf45",
    "heun",
    "independent",
    "linear",
    "milstein",
    "rk2",
    "rk4",
]
