"""Random networks with what real models have, and OpenDSS's own solution of a fault on them."""

import random
from dataclasses import dataclass, field, replace

import numpy as np
import opendssdirect

LINEAR = "model=2 vminpu=0 vlowpu=0 vmaxpu=9"


@dataclass(frozen=True)
class Span:
    name: str
    buses: tuple[str, str]
    nodes: tuple[int, ...]
    km: float
    """0 for a switch."""
    opened: str = ""
    """How the model opens it: at the terminal "1" or "2", or as "disabled"."""

    def statement(self):
        first, second = (".".join([bus, *map(str, self.nodes)]) for bus in self.buses)
        text = f"New Line.{self.name} phases={len(self.nodes)} bus1={first} bus2={second}"
        text += f" linecode=wires{len(self.nodes)} length={self.km} units=km" if self.km else " switch=yes"
        return text + (" enabled=no" if self.opened == "disabled" else "")


@dataclass
class Network:
    spans: list[Span] = field(default_factory=list)
    others: list[tuple[tuple[str, ...], str]] = field(default_factory=list)
    """The buses and the statement of everything else."""
    buses: dict[str, tuple[float, tuple[int, ...]]] = field(default_factory=dict)
    """The kV and the nodes of each."""

    def live_buses(self):
        joints = [span.buses for span in self.spans if not span.opened] + [buses for buses, _ in self.others]
        live = {"hv"}
        for _ in self.buses:
            live |= {bus for joint in joints if live & set(joint) for bus in joint}
        return live

    def switched(self, switches):
        spans = [replace(s, opened="" if switches.get(s.name, not s.opened) else "1") for s in self.spans]
        return replace(self, spans=spans)

    def script(self, chance):
        """In any order, with the lines opened before or after the base voltages are found."""
        elements = [span.statement() for span in self.spans] + [text for _, text in self.others]
        chance.shuffle(elements)
        opens = [f"Open Line.{span.name} {span.opened}" for span in self.spans if span.opened.isdigit()]
        bases = ["Set VoltageBases=[69 34.5 13.8 0.38]", "CalcVoltageBases"]
        return "\n".join([*_HEAD, *elements, *chance.choice([opens + bases, bases + opens])])

    def solve_fault(self, line, fraction, fault_type, phases, ohm):
        """An engine with the live part alone, in which the line is cut in two at the fault."""
        live, engine = self.live_buses(), opendssdirect.NewContext()
        statements = [text for buses, text in self.others if buses[0] in live]
        for span in self.spans:
            if span.name == line:
                near = replace(span, buses=(span.buses[0], "x"), km=span.km * fraction)
                far = replace(span, name="far", buses=("x", span.buses[1]), km=span.km * (1 - fraction))
                statements += (near.statement(), far.statement())
            elif not span.opened and span.buses[0] in live:
                statements.append(span.statement())
        nodes = ["ABC".index(phase) + 1 for phase in phases]
        for one, other in [nodes] if fault_type == "LL" else [(node, 0) for node in nodes]:
            statements.append(f"New Fault.f{one} phases=1 bus1=x.{one} bus2=x.{other} r={ohm}")
        for statement in (*_HEAD, *statements, "Solve"):
            engine.Text.Command(statement)
        return engine


def _line_code(wires):
    def matrix(own, mutual):
        rows = ([mutual * (1 - 0.1 * column) for column in range(row)] + [own] for row in range(wires))
        return " | ".join(" ".join(map(str, row)) for row in rows)

    matrices = f"rmatrix=[{matrix(0.6, 0.06)}] xmatrix=[{matrix(0.9, 0.45)}] cmatrix=[{matrix(8, -1)}]"
    return f"New Linecode.wires{wires} nphases={wires} {matrices} units=km"


_HEAD = ["New Circuit.generated bus1=hv basekv=69 mvasc3=900 mvasc1=700", *map(_line_code, (1, 2, 3, 4))]


def generate(chance: random.Random, size=16):
    network = Network()

    def add(statement, *buses):
        network.others.append((buses, statement))

    def new_bus(kv, nodes):
        bus = f"b{len(network.buses)}"
        network.buses[bus] = (kv, nodes)
        if 4 in nodes:
            add(f"New Reactor.{bus} phases=1 bus1={bus}.4 r={chance.uniform(5, 50)} x=0", bus)
        return bus

    def join(one, other, nodes, open_share):
        km = 0 if chance.random() < 0.25 else chance.uniform(0.2, 2) * min(1, network.buses[one][0] / 4)
        opened = chance.choice(["1", "2", "disabled"]) if chance.random() < open_share else ""
        ends = tuple(chance.sample([one, other], 2))
        network.spans.append(Span(f"l{len(network.spans)}", ends, nodes, km, opened))

    def step_down(bus, high_kv, kv, kva):
        low = new_bus(kv, chance.choice([(1, 2, 3), (1, 2, 3, 4)]))
        star = ".".join([low, *map(str, network.buses[low][1])])
        windings = f"buses=[{bus} {star}] conns=[delta wye] kvs=[{high_kv} {kv}] kvas=[{kva} {kva}]"
        add(f"New Transformer.{low} {windings} xhl=6", bus, low)

    step_down("hv", 69, 13.8, 10_000)
    while len(network.buses) < size:
        bus = chance.choice(list(network.buses)[-5:])
        (kv, nodes), roll = network.buses[bus], chance.random()
        if kv == 13.8 and nodes[:3] == (1, 2, 3) and roll < 0.12:
            step_down(bus, kv, 0.38, 150)
        elif kv == 13.8 and nodes[:2] == (1, 2) and roll < 0.24:  # single wire, earth return
            wire = new_bus(34.5, (1,))
            windings = f"buses=[{bus}.1.2 {wire}.1.0] kvs=[13.8 19.92] kvas=[500 500]"
            add(f"New Transformer.{wire} phases=1 {windings} xhl=4", bus, wire)
        else:
            phases = [node for node in nodes if node != 4]
            if chance.random() < 0.25:
                phases = sorted(chance.sample(phases, chance.randint(1, len(phases))))
            nodes = (*phases, 4) if 4 in nodes else tuple(phases)
            join(bus, new_bus(kv, nodes), nodes, open_share=0.08)
    medium = [bus for bus, (kv, nodes) in network.buses.items() if kv == 13.8 and nodes[:3] == (1, 2, 3)]
    for _ in range(2 if len(medium) > 1 else 0):
        one, other = chance.sample(medium, 2)
        join(one, other, network.buses[one][1], open_share=0.7)
    for bus, (kv, nodes) in network.buses.items():
        terminal = f"{bus}.{chance.choice([node for node in nodes if node != 4])}.{4 if 4 in nodes else 0}"
        kw = chance.uniform(1, 6) * (1 if kv < 1 else 10)
        add(f"New Load.{bus} phases=1 bus1={terminal} kv={kv / np.sqrt(3)} kw={kw} pf=0.9 {LINEAR}", bus)
        if bus in medium and chance.random() < 0.2:
            add(f"New Capacitor.{bus} bus1={bus} kv=13.8 kvar=300", bus)
    return network
