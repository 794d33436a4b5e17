"""Small deterministic models, made from a seed, as scripts for any simulator with Brian 2's interface.

A script leaves a dictionary of arrays in `results`. Parameters have many digits, so that no
comparison is a tie which rounding could decide.
"""

import random
from dataclasses import dataclass, field

# Each is at most 1 in size, which keeps the models stable.
NONLINEAR_TERMS = [
    "sin({x})",
    "tanh({x})",
    "exp(-{x}**2)",
    "1/(1 + exp(-3*{x}))",
    "clip({x}, -0.3, 0.6)",
    "{x}/(1 + abs({x}))",
    "cos({x})*int({x} > 0.4321)",
    "1/exprel(abs({x}))",
    "log(1 + 1/(1 + {x}**2))",
    "1/sqrt(1 + {x}**2)",
    "arctan({x})/2",
]
STEPS_IN_MS = [0.05, 0.1, 0.2, 0.25, 0.5]
SLOTS = ["start", "before_groups", "after_groups", "after_thresholds", "before_resets", "end"]


@dataclass
class Population:
    """What the rest of a script needs to know of a group or a subgroup."""

    text: str
    size: int
    has_state: bool = False
    events: list[str] = field(default_factory=lambda: ["spike"])
    free_sums: list[str] = field(default_factory=list)


class ScriptWriter:
    """Writes one script, object by object."""

    can_store = True

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.lines: list[str] = []
        self.objects: list[str] = []
        self.results: list[str] = []
        self.between_runs: list[str] = []
        self.populations: list[Population] = []

    def number(self, low: float, high: float) -> str:
        return f"{self.random.uniform(low, high):.7f}"

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def choose(self, *options: str) -> str:
        return self.random.choice(options)

    def clock(self, probability: float) -> list[str]:
        return [f"dt={self.random.choice(STEPS_IN_MS)}*ms"] if self.chance(probability) else []

    def create(self, name: str, kind: str, *arguments: str) -> None:
        self.lines.append(f"{name} = {kind}({', '.join(arguments)}, name={name!r})")
        self.objects.append(name)

    def part_of(self, whole: Population) -> Population:
        if not (whole.has_state and self.chance(0.4)):  # Brian has no subgroups of a spike generator
            return whole
        start = self.random.randrange(whole.size)
        stop = self.random.randint(start + 1, whole.size)
        return Population(f"{whole.text}[{start}:{stop}]", stop - start, whole.has_state, whole.events, whole.free_sums)

    def neuron_equations(self, method: str, refractory: bool) -> str:
        held = " (unless refractory)" if refractory and self.chance(0.7) else ""
        terms = ["drive", "g", "-v", f"-{self.number(0, 0.5)}*u", "0.1*(sum_a + sum_b)"]
        lines = ["drive : 1 (constant)", "tau : second (constant)", "bias : 1 (shared)", "hits : integer"]
        lines += ["sum_a : 1", "sum_b : 1", "mark : 1", "pause : second"]
        if method != "exact":
            argument = "u" if method == "exponential_euler" else self.choose("u", "v", "(v - g)")
            term = self.choose(*NONLINEAR_TERMS).format(x=argument)
            lines.append(f"extra = {self.number(-0.5, 0.5)}*({term}) : 1{self.choose('', '', ' (constant over dt)')}")
            terms += ["extra", self.choose("bias", "0.3*sin(2*pi*t/(7*ms))", "stimulus(t)", "-0.2*g*v")]
        else:
            terms.append(self.choose("bias", "0"))
        lines.append(f"dv/dt = ({' + '.join(terms)})/{self.choose('tau', 'tau_m')} : 1{held}")
        lines.append(f"dg/dt = -g/({self.number(1, 2)}*ms) : 1")
        # Brian's exact method cannot solve every coupled pair, so there u is driven by g alone.
        lines.append(f"du/dt = ({'g' if method == 'exact' else 'v'} - u)/({self.number(8, 15)}*ms) : 1")
        return "\n".join(lines)

    def neurons(self, name: str) -> None:
        size = self.random.randint(1, 9)
        method = self.choose("exact", "euler", "rk2", "rk4", "exponential_euler", "heun")
        refractory = self.choose(
            "", "", f"{self.number(0.1, 2)}*ms", "1*ms", "'pause'", f"'v > {self.number(0.1, 0.4)} and g < 0.05'"
        )
        reset = self.choose("v = 0", "v = 0; u += 0.1; hits += 1", "v -= 0.9; mark = t/ms", "g *= 0.5; v = 0.2*u")
        arguments = [str(size), repr(self.neuron_equations(method, bool(refractory))), f"method={method!r}"]
        arguments += [f"threshold='v > {self.number(0.8, 1.1)}'", f"reset={reset!r}", *self.clock(0.25)]
        population = Population(name, size, has_state=True, free_sums=["sum_a", "sum_b"])
        if refractory:
            arguments.append(f"refractory={refractory}")
        if self.chance(0.2):
            arguments.append(f"order={self.random.randint(-2, 2)}")
        if self.chance(0.25):
            arguments.append(f"events={{'high': 'u > {self.number(0.05, 0.3)}'}}")
            population.events = ["spike", "high"]
        self.create(name, "NeuronGroup", *arguments)
        if "high" in population.events:
            self.lines.append(f"{name}.run_on_event('high', 'u *= 0.5')")
        self.lines += [
            f"{name}.drive = '{self.number(1.2, 2)} + {self.number(0, 1.5)}*i/N'",
            f"{name}.tau = '({self.number(3, 5)} + 0.31*i)*ms'",
            f"{name}.pause = '(0.33 + 0.21*i)*ms'",
            f"{name}.bias = {self.number(0, 0.3)}",
            f"{self.part_of(population).text}.v = '{self.number(0, 0.8)}*cos(i)'",
        ]
        if self.chance(0.3):
            code = self.choose("g += 0.05*(i % 3)", "bias = 0.2*cos(t/ms)", "mark += v*dt/ms", "hits += i // 2")
            options = [repr(code), f"when={self.choose(*SLOTS)!r}", f"name='{name}_regular'", *self.clock(0.7)]
            self.lines.append(f"{name}.run_regularly({', '.join(options)})")
        self.between_runs.append(f"{name}.v['u > 0.1'] = 'v/2'")
        self.results += [f"{name}.{variable}" for variable in ("v", "g", "u", "hits", "mark", "sum_a", "sum_b")]
        self.populations.append(population)
        self.monitors(name, population)

    def generator(self, name: str) -> None:
        size = self.random.randint(1, 5)
        spikes = sorted({(self.random.randrange(size), self.random.randrange(8)) for _ in range(10)})
        times = [whole + self.random.choice([0, 0.13, 0.3]) for _, whole in spikes]
        arguments = [str(size), str([index for index, _ in spikes]), f"{times}*ms", *self.clock(0.25)]
        self.create(name, "SpikeGeneratorGroup", *arguments, *(["period=8*ms"] if self.chance(0.5) else []))
        self.populations.append(Population(name, size))

    def monitors(self, name: str, population: Population) -> None:
        self.create(f"{name}_spikes", "SpikeMonitor", self.part_of(population).text, "variables=['g']")
        self.results += [f"{name}_spikes.{variable}" for variable in ("i", "t", "g", "count")]
        if self.chance(0.5):
            options = ["record=True", f"when={self.choose(*SLOTS)!r}", *self.clock(0.4)]
            self.create(f"{name}_trace", "StateMonitor", self.part_of(population).text, "['v', 'g']", *options)
            self.results += [f"{name}_trace.{variable}" for variable in ("t", "v", "g")]
        if self.chance(0.2):
            self.create(f"{name}_rate", "PopulationRateMonitor", self.part_of(population).text)
            self.results.append(f"{name}_rate.rate")

    def connection(self, source: Population, target: Population) -> str:
        count = self.random.randint(1, 8)
        sources = [self.random.randrange(source.size) for _ in range(count)]
        targets = [self.random.randrange(target.size) for _ in range(count)]
        return self.choose(
            "",
            "'(i + j) % 3 != 1'",
            "'i <= j', n='1 + i % 2'",
            "n='(i + j) % 3'",
            "'drive_post > 1.6 or j == 0'",
            "j='i % N_post', n=2",
            "j='k for k in range(i - 2, i + 2)', skip_if_invalid=True",
            "i='k for k in range(N_pre - 1, -1, -2) if k != j + 1'",
            f"i={sources}, j={targets}",
        )

    def synapses(self, name: str) -> None:
        source = self.part_of(self.random.choice(self.populations))
        target = self.part_of(self.random.choice([each for each in self.populations if each.has_state]))
        model, variables = ["w : 1"], ["i", "j", "w", "N_incoming"]
        transmit = self.choose(
            "g += w",
            "v_post += w",
            "g += w/N_incoming; hits += 1",
            "g_post += w*(1 - g_post)",
            "mark = 0.5*mark + w*(i + 1)",
            "v += w*int(u_post < 0.2); u_post -= 0.01",
        )
        on_pre, on_post, arguments = {"pre": transmit}, "", self.clock(0.15)
        kind = self.choose("static", "static", "timing", "depression", "kinetic")
        if kind == "timing":
            flag = self.choose("event-driven", "event-driven", "clock-driven")
            model += [f"d{trace}/dt = -{trace}/({self.number(2, 9)}*ms) : 1 ({flag})" for trace in ("a", "b")]
            learning = "a += 0.03; w = clip(w + b, -0.3, 0.3)"
            on_pre = {"pre": f"g += w; {learning}"} if self.chance(0.5) else {"pre": transmit, "learn": learning}
            on_post = "b -= 0.02; w = clip(w + a, -0.3, 0.3)"
            variables += ["a", "b"]
        elif kind == "depression":
            model.append(f"dx/dt = (1 - x)/({self.number(2, 9)}*ms) : 1 (event-driven)")
            on_pre = {"pre": "released = 0.4*x; x -= released; g += w*released"}
            variables += ["x", "lastupdate"]
        elif kind == "kinetic":
            model.append("ds/dt = -s/(4*ms) + r*(1 - s)/ms : 1 (clock-driven)\ndr/dt = -r/ms : 1 (clock-driven)")
            arguments.append(f"method={self.choose('euler', 'rk2', 'rk4')!r}")
            on_pre = {"pre": "r += abs(w)"}
            variables += ["s", "r"]
        if target.free_sums and (kind == "kinetic" or self.chance(0.3)):
            term = "w*s" if kind == "kinetic" else "w*(v_pre - v_post)" if source.has_state else "w*u_post"
            model.append(f"{target.free_sums.pop()}_post = {term} : 1 (summed)")
        arguments.append(f"on_pre={on_pre!r}")
        if on_post:
            arguments.append(f"on_post={on_post!r}")
        if "high" in source.events and self.chance(0.5):
            arguments.append("on_event={'pre': 'high'}")
        delays = self.choose("none", "one", "each")
        if delays == "one":
            arguments.append(f"delay={self.choose(self.number(0, 3), '1', '2')}*ms")
        self.create(name, "Synapses", source.text, target.text, repr("\n".join(model)), *arguments)
        self.lines.append(f"{name}.connect(i=0, j=0)")
        self.lines.append(f"{name}.connect({self.connection(source, target)})")
        self.lines.append(f"{name}.w = '{self.number(-0.1, 0.2)} + 0.1*sin(3*i + j)'")
        if delays == "each":
            for pathway in [*on_pre, *(["post"] if on_post else [])]:
                self.lines.append(f"{name}.{pathway}.delay = '{self.number(0, 1)}*((2*i + j) % 4)*ms'")
        if self.chance(0.3):
            self.create(f"{name}_trace", "StateMonitor", name, "'w'", f"record={name}[0, :]")
            self.results.append(f"{name}_trace.w")
        self.between_runs.append(f"{name}.connect({self.connection(source, target)}); {name}.w['w == 0'] = 0.07")
        self.between_runs.append(f"{name}.w[0, :] = 'w*0.5'")
        self.results += [f"{name}.{variable}" for variable in variables]

    def runs(self) -> None:
        self.lines.append(f"net = Network({', '.join(self.objects)})")
        if self.chance(0.15):
            self.lines.append("net.schedule = ['start', 'groups', 'thresholds', 'resets', 'synapses', 'end']")
        self.lines.append(f"net.run({self.random.randint(4, 12)}*ms)")
        if self.chance(0.2) and self.can_store:
            self.lines.append("net.store(); net.run(2*ms); net.restore()")
        changes = [*self.between_runs, f"tau_m = {self.number(3, 6)}*ms"]
        self.lines += self.random.sample(changes, self.random.randint(0, 2))
        self.lines.append(f"net.run({self.number(3, 10)}*ms)")

    def script(self) -> str:
        self.lines += [
            f"defaultclock.dt = {self.random.choice([0.1, 0.1, 0.2, 0.125])}*ms",
            f"tau_m = {self.number(3, 6)}*ms",
            f"stimulus = TimedArray([{', '.join(self.number(0, 0.4) for _ in range(5))}], dt=3*ms)",
        ]
        for index in range(self.random.randint(1, 2)):
            self.neurons(f"cells_{index}")
        if self.chance(0.5):
            self.generator("inputs")
        for index in range(self.random.randint(1, 3)):
            self.synapses(f"links_{index}")
        self.runs()
        entries = "".join(f"    {result!r}: {result}[:],\n" for result in self.results)
        return "\n".join([*self.lines, f"results = {{\n{entries}}}\n"])


class UnusualScriptWriter(ScriptWriter):
    """Adds what few models have: links, synapses onto synapses, an automatic method, and changes between runs."""

    can_store = False  # Brian cannot store a network that has run_at

    def followers(self) -> None:
        leader = self.populations[0]
        model = ["seen : 1 (linked)", "dy/dt = (seen - y)/(3*ms) : 1", "total : 1", "kicks : 1"]
        model.append(self.choose("z : 1", "dz/dt = (y - z)/(2*ms) : 1", "dz/dt = 0.1/ms : 1", "dz/dt = -y*z/ms : 1"))
        self.create("followers", "NeuronGroup", "3", repr("\n".join(model)), *self.clock(0.3))
        index = [self.random.randrange(leader.size) for _ in range(3)]
        self.lines.append(f"followers.seen = linked_var({leader.text}, 'v', index={index}); followers.z = 0.5")
        self.lines.append(f"followers.run_at('kicks += y + t/ms', [{self.number(0, 3)}, {self.number(5, 7)}]*ms)")
        self.results += [f"followers.{variable}" for variable in ("y", "z", "total", "kicks")]

    def reporting_synapses(self) -> None:
        """From the followers, so that they are the target of a sum over outgoing synapses and of `on_post`."""
        model = [
            f"held = y_pre*v_post : 1{self.choose('', ' (constant over dt)')}",
            "count : integer",
            "gain : 1 (shared)",
            "total_pre = gain*held/N_outgoing + count : 1 (summed)",
        ]
        arguments = [repr("\n".join(model)), "on_post='count += k + 1; y_pre += 0.01'", "multisynaptic_index='k'"]
        self.create("reports", "Synapses", "followers", self.part_of(self.populations[0]).text, *arguments)
        self.lines += [
            "reports.connect(j='i % N_post', n=2); reports.connect('i >= j'); reports.gain = 0.7",
            f"reports.post.delay = '{self.number(0, 1)}*k*ms'",
            "reports.run_regularly('gain *= 0.9; count -= int(count > 2)', dt=1*ms, name='reports_regular')",
        ]
        self.results += ["reports.count", "reports.k"]

    def modulation(self) -> None:
        source = self.part_of(self.random.choice(self.populations))
        code = self.choose("w_post *= 0.9", "w += 0.01*(1 + j)")
        # One delay for all: onto synapses, Brian stores a delay for each at the index of its target.
        self.create("modulation", "Synapses", source.text, "links_0", f"on_pre={code!r}", "delay=0.37*ms")
        self.lines.append("modulation.connect('(i + j) % 2 == 0 or w_post > 0.15')")

    def runs(self) -> None:
        self.followers()
        self.reporting_synapses()
        self.modulation()
        if "high" in self.populations[0].events:
            # Not after its statements: Brian forgets the events of a run's last step.
            slot = self.choose(*SLOTS).replace("end", "resets")
            self.lines.append(f"cells_0.set_event_schedule('high', when={slot!r})")
            self.create("highs", "EventMonitor", "cells_0", "'high'", "variables=['u']")
            self.results += ["highs.i", "highs.t", "highs.u"]
        # Only a finer dt: with a coarser one, Brian loses spikes that are on their way. Only longer delays:
        # of two spikes that reach one synapse in the same step, its NumPy target counts one.
        self.between_runs = ["defaultclock.dt /= 2", "links_0.active = False", "reports.post.delay = 2.6*ms"]
        super().runs()
