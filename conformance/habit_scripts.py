"""The script around a random model: what it keeps and changes, its trials, its seeds, and functions with effects."""

from model_scripts import SLOTS, ScriptWriter

READS = """
    {x} {x}[:] {x}[:2] {x}[0:] {x}[::2] {x}[[0]] {x}['i>=0'] {x}_[:] {x}*1 asarray({x}) array({x}) np.asarray({x}[:])
    np.ravel({x}) np.reshape({x},(1,-1)) np.squeeze({x}) np.atleast_1d({x}) np.transpose({x}) {x}[:].copy() {x}[:][:1]
""".split()
FUNCTIONS = """
calls = []

@check_units(x=1, result=1)
def note(x):
    calls.append(np.mean(x))
    return 0*x + 0.001*(len(calls) % 7)

@check_units(x=1, result=1)
def halt(x):
    if np.max(x) > 0:
        net.stop()
    return 0*x
"""
NOISE = [
    "NeuronGroup(4, 'dv/dt = xi/sqrt(ms) : 1', method='euler')",
    "NeuronGroup(4, 'v : 1', threshold='rand() < 0.7', reset='v += randn()')",
    "NeuronGroup(4, 'dv/dt = kick/ms : 1\\nkick = randn() : 1 (constant over dt)', method='euler')",
]
SEEDINGS = [
    "pass",
    "seed({number})",
    "np.random.seed({number})",
    "np.random.seed({number}); np.random.rand(3)",
    "seed({number}); bystander = Synapses(noisy, noisy); bystander.connect(j='i')",
    "seed({number}); bystander = PoissonGroup(3, 10*Hz)",
    "np.random.set_state(state)",
    "noise_net.restore(restore_random_state=True)",
]


class HabitScriptWriter(ScriptWriter):
    """Runs its model in trials, as people do."""

    def variable(self) -> str:
        group = self.random.choice([each for each in self.populations if each.has_state])
        return self.choose(f"{self.part_of(group).text}.{self.choose('v', 'u', 'g')}", f"{group.text}.v", "links_0.w")

    def read(self) -> str:
        read, variable = self.choose(*READS), self.variable()
        if "]." in variable:  # Brian cannot apply a condition to a subgroup that has no name
            read = read.replace("['i>=0']", "[:]")
        return read.format(x=variable)

    def keep(self) -> str:
        return f"kept.append({self.read()})"

    def change_what_was_read(self) -> str:
        return f"scaled = {self.read()}; scaled *= {self.number(0.5, 0.9)}"

    def habit(self) -> str:
        return self.choose(
            self.keep(),
            self.keep(),
            self.change_what_was_read(),
            f"buffer[:] = {self.number(0, 0.4)}",
            f"np.random.seed({self.random.randrange(9)}); cells_0.u = 0.1*np.random.rand(len(cells_0))",
            "before = cells_0.drive[:1]; cells_0.drive[:1] = 0; cells_0.drive[:1] = before",
            f"kept.append({self.choose('defaultclock.t', 'defaultclock.t[:]', 'net.t', 'cells_0.t')})",
            f"kept.append(cells_0_spikes.{self.choose('count', 'count[:]', 't', 'i', 't/ms')})",
            "cells_0.mark = 'note(v)'",
        )

    def effects(self) -> None:
        code = self.choose("unused = note(v)", "g += note(1.)\nu -= note(1.)", "mark = note(u)\nmark = note(u)")
        self.lines.append(f"cells_0.run_regularly({code!r}, dt=1*ms, when={self.choose(*SLOTS)!r}, name='noting')")
        if self.chance(0.4):
            code = f"unused = halt(int(abs(t - {self.random.randint(2, 5)}*ms) < 0.01*ms) + 0*v)"
            self.lines.append(f"cells_0.run_regularly({code!r}, dt=1*ms, name='halting')")

    def operation(self) -> None:
        body = self.choose(self.keep(), self.change_what_was_read(), "kept.append(t)", "kept.append(t/ms)")
        self.lines += [f"def watch(t):\n    {body}"]
        self.create("watcher", "NetworkOperation", "watch", "dt=2*ms", f"when={self.choose(*SLOTS)!r}")

    def noise(self) -> None:
        """The simulators draw other numbers, but must agree on which trials repeat each other."""
        self.lines += [
            self.choose("seed(7)", "np.random.seed(7)"),
            f"noisy = {self.choose(*NOISE)}",
            "noise_net, ends = Network(noisy), []",
            "noise_net.store(); state = np.random.get_state()",
        ]
        for _ in range(6):
            seeding = self.choose(*SEEDINGS).format(number=self.random.randint(1, 2))
            self.lines.append(f"noise_net.restore(); {seeding}; noise_net.run(1*ms); ends.append(list(noisy.v[:]))")
        self.lines.append("repeats = [[one == other for one in ends] for other in ends]")
        self.results.append("repeats")

    def runs(self) -> None:
        self.lines += [FUNCTIONS, "kept, buffer = [], np.full(5, 0.1)", "stimulus = TimedArray(buffer, dt=3*ms)"]
        if self.chance(0.6):
            self.effects()
        if self.chance(0.6):
            self.operation()
        self.lines += [f"net = Network({', '.join(self.objects)})", "net.store()"]
        for trial in range(self.random.randint(2, 3)):
            self.lines += ["net.restore()"] if trial and self.chance(0.7) else []
            self.lines += [self.habit() for _ in range(self.random.randint(1, 3))]
            self.lines.append(f"net.run({self.random.randint(3, 7)}*ms)")
            self.lines += [self.habit() for _ in range(self.random.randint(0, 2))]
        self.lines.append("history = np.concatenate([[0], *(np.ravel(np.array(each)) for each in kept)])")
        self.results += ["history", "calls"]
        if self.chance(0.6):
            self.noise()
