"""The Runge-Kutta methods of second and fourth order."""

from brianrs.integrate.explicit import ExplicitStateUpdater

rk2 = ExplicitStateUpdater("x_new = x + f(x + f(x, t) * (dt/2), t + dt/2) * dt")
"""The midpoint method: second order, for equations without noise."""
rk2._name = "rk2"

rk4 = ExplicitStateUpdater(
    """
    start = f(x, t)
    middle = f(x + start * (dt/2), t + dt/2)
    middle_again = f(x + middle * (dt/2), t + dt/2)
    end = f(x + middle_again * dt, t + dt)
    x_new = x + (start + end) * (dt/6) + (middle + middle_again) * (dt/3)
    """
)
"""The classical Runge-Kutta method: fourth order, for equations without noise."""
rk4._name = "rk4"
