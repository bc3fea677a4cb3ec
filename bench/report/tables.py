# SPDX-License-Identifier: GPL-2.0-only
"""A suite's tables, in Markdown that is aligned enough to read in a terminal."""

from .results import PEERS, POLICIES, Row, Suite
from .targets import Verdict, title, verdicts

FACTS = {
    "start": "ms of `python3 -c pass`: in a job (plain)",
    "fits": "ms of a program that fits: in a job (plain)",
    "syscall": "instructions a system call (with no module)",
    "evicted_percent": "% of its pages evicted beside a scan",
    "working_set": "working set in MiB: estimate (true)",
    "forecast": "misses ÷ those before the resize: forecast (measured)",
}


def number(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def table(head: list[str], body: list[list[str]]) -> list[str]:
    if not body:
        return []
    cells = [[cell.replace("|", "\\|") for cell in line] for line in [head, *body]]
    widths = [max(map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    return ["| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in cells] + [""]


def figures(suite: Suite) -> list[str]:
    whole_runs = suite.name == "programs"
    time_unit, byte_unit = (1e9, 1 << 20) if whole_runs else (1e3, 1)

    def cells(row: Row) -> list[str]:
        notes = [row.tuning, "OOM-killed" * row.oom, "over budget" * row.over_budget]
        values = [number(row.ns / time_unit), f"{row.spread:.0%}" if row.slices > 1 else "-",
                  number(row.p99_fault_ns / 1e3) if row.p99_fault_ns else "-",
                  number(row.read_bytes / byte_unit), number(row.write_bytes / byte_unit) +
                  (f" {row.deferred_bytes:+.0f}" if round(row.deferred_bytes) else ""),
                  number(row.requests)]
        return [title((row.workload, row.threads)), row.contender,
                *(values if row.slices else ["-"] * len(values)), ", ".join(filter(None, notes))]

    return table(["workload", "contender", "s" if whole_runs else "µs", "spread", "p99 fault µs",
                  *(f"{'MiB' if whole_runs else 'B'} {verb}" for verb in ("read", "written")),
                  "requests", "notes"],
                 [cells(row) for row in suite.rows])


def facts(suite: Suite) -> list[str]:
    return table(["figure", "case", "value"],
                 [[text, fact["contender"], number(fact["value"]) +
                   (f" ({number(fact['truth'])})" if "truth" in fact else "")]
                  for name, text in FACTS.items() for fact in suite.facts(name)])


def targets(judged: list[Verdict]) -> list[str]:
    lines: dict[tuple[str, str], dict[str, Verdict]] = {}
    for verdict in judged:
        lines.setdefault((verdict.case, verdict.measure), {})[verdict.policy] = verdict
    policies = list(dict.fromkeys(verdict.policy for verdict in judged))

    def bounds(line: dict[str, Verdict]) -> str:
        return ", ".join(dict.fromkeys(f"{v.relation} {v.bound:g}" for v in line.values()))

    def outcome(verdict: Verdict | None) -> str:
        if not verdict:
            return "-"
        return f"{number(verdict.value)} {'met' if verdict.met else 'MISSED'}"

    return table(["case", "measure", "target", *policies],
                 [[*key, bounds(line), *(outcome(line.get(policy)) for policy in policies)]
                  for key, line in lines.items()])


def conditions(suite: Suite) -> list[str]:
    machine = suite.machine
    checks = suite.all("check")
    text = [f"Linux {machine['kernel']}, {machine['cpus']} CPUs, {machine['date']}."]
    if machine.get("counted"):
        text.append("**Emulated, on a clock that counts one instruction a nanosecond.**")
    elif machine["emulated"]:
        text.append("**Emulated: the I/O counts are exact, the times only indicative.**")
    else:
        text.append(f"KVM on {machine['cpu']}.")
    if machine["params"]:
        text.append(f"Module parameters: `{machine['params']}`.")
    if machine["effort"] != 1:
        text.append(f"Effort {machine['effort']:g}.")
    if not suite.finished:
        text.append("**The suite did not finish.**")
    text += [f"{check['contender']} was OOM-killed in the last check of its data."
             for check in checks if check.get("oom")]
    return [" ".join(text), ""]


def race(suite: Suite) -> list[str]:
    """The programs, a line for each case: seconds, and the pool's speed over the best peer's."""
    pools = [name for name in POLICIES if any(row.contender == name for row in suite.rows)]
    searches = {search["workload"]: f"{search['tried']}, {'+'.join(search['families'])}" +
                " (cut short)" * bool(search["skipped"]) for search in suite.all("search")}
    lines = []
    for case in suite.cases():
        best, swap = suite.fastest(case, *PEERS), suite.fastest(case, "swap")
        if best:
            owns = [suite.fastest(case, pool) for pool in pools]
            lines.append([title(case), f"{swap.ns / 1e9:.2f}" if swap else "-",
                          f"{best.ns / 1e9:.2f} {best.contender}", searches.get(case[0], ""),
                          *(f"{best.ns / own.ns:.2f}" + " over budget" * own.over_budget
                            if own else "-" for own in owns)])
    for name in dict.fromkeys((verdict.case, verdict.measure) for verdict in verdicts(suite)
                              if "/" not in verdict.case):
        means = {v.policy: v for v in verdicts(suite) if (v.case, v.measure) == name}
        lines.append([f"**{name[0]}**", "", "", name[1],
                      *(f"**{mean.value:.2f}**" + " of those run" * (not mean.valid)
                        if (mean := means.get(POLICIES[pool])) else "-" for pool in pools)])
    return table(["case", "swap, s", "best peer, s", "settings tried",
                  *(pool.replace("adaptive", "off") for pool in pools)], lines)


def section(suite: Suite) -> str:
    return "\n".join(conditions(suite) + figures(suite) + facts(suite) + targets(verdicts(suite)))


def summary(suite: Suite) -> str:
    """One table, for the manual."""
    if suite.name == "programs":
        return "\n".join(conditions(suite) + race(suite))
    return "\n".join(conditions(suite) + (targets(verdicts(suite)) or figures(suite)))
