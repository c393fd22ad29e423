"""Turn the measurements into Markdown tables and the plot of error against rounds."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

from matplotlib.figure import Figure

from .teams import ANSWERS

METHODS = {
    "tree": "`tree`",
    "paper": "`paper`, best gains",
    "disropt_admm": "DISROPT ADMM",
    "disropt_subgradient": "DISROPT subgradient",
    "tvopt_nids": "tvopt NIDS",
}
_PEERS = list(METHODS)[2:]
_PLOTTED = ("n08_path_quadratic", "n08_mesh_distance", "n08_ring_mixed")
Row = tuple[str, str]


def tables(results: dict[str, Any]) -> str:
    parts = _convergence, _following, _tick, _node, _fleet, _scaling, _senses, _bases, _campaign, _planning, _rooms
    rows = [row for part in (*parts, _as_given) for row in part(results)]
    lines = [results["machine"], "", "| figure | measured |", "| --- | --- |", *(f"| {a} | {b} |" for a, b in rows)]
    if "convergence" in results and "peers" in results:
        lines += ["", *_comparison(_by_case(results))]
    return "\n".join(lines)


def _by_case(results: dict[str, Any]) -> dict[str, dict[str, Any]]:
    merged = {name: results["convergence"][name] | results["peers"]["cases"][name] for name in ANSWERS}
    return {name: {m: runs[m] for m in METHODS if "rounds" in runs.get(m, {})} for name, runs in merged.items()}


def _comparison(cases: dict[str, dict[str, Any]]) -> Iterator[str]:
    """A run that missed counts as its cap, which flatters it."""

    def rounds(run: dict[str, Any]) -> int:
        return run["rounds"] or run["cap"]

    yield "| method | cases run | within 1 mm | median diameters | `tree`'s rounds over its own, median |"
    yield "| --- | --- | --- | --- | --- |"
    for method, label in METHODS.items():
        ran = {name: runs for name, runs in cases.items() if method in runs}
        solved = sum(runs[method]["rounds"] is not None for runs in ran.values())
        diameters = median(rounds(runs[method]) / ANSWERS[name]["diameter"] for name, runs in ran.items())
        ratio = median(rounds(runs["tree"]) / rounds(runs[method]) for runs in ran.values())
        yield f"| {label} | {len(ran)} | {solved} | {diameters:.1f} | {ratio:.2f} |"
    best = {name: min((rounds(runs[p]), p) for p in _PEERS if p in runs) for name, runs in cases.items()}
    ratios = {name: rounds(cases[name]["tree"]) / best[name][0] for name in cases}
    small = [ratio for name, ratio in ratios.items() if all(peer in cases[name] for peer in _PEERS)]
    yield f"\n`tree`'s rounds over the best peer's of each case: median {median(ratios.values()):.2f}, "
    yield f"and {median(small):.2f} on the {len(small)} cases that every peer ran. The closest:"
    for name in sorted(ratios, key=ratios.__getitem__, reverse=True)[:6]:
        yield f"- {name}: {rounds(cases[name]['tree'])} against {best[name][0]} for {METHODS[best[name][1]]}"


def _convergence(results: dict[str, Any]) -> Iterator[Row]:
    if cases := results.get("convergence"):
        for method in ("tree", "tree, unaligned"):
            diameters = [(cases[name][method]["rounds"] or math.inf) / ANSWERS[name]["diameter"] for name in cases]
            yield f"diameters to 1 mm: {method}", f"median {median(diameters):.1f}, worst {max(diameters):.1f}"
        worst = max(case["arrival"] for name, case in cases.items() if not name.startswith("hs"))
        yield "arrival", f"median {median(case['arrival'] for case in cases.values()):.4f}, worst random {worst:.3f}"


def _following(results: dict[str, Any]) -> Iterator[Row]:
    for name, runs in results.get("following", {}).items():
        for who, (middle, peak, *setting) in runs.items():
            yield f"behind {name}: {who}", " ".join([f"median {middle:.2g} m, peak {peak:.2g} m", *setting])


def _tick(results: dict[str, Any]) -> Iterator[Row]:
    if tick := results.get("tick"):
        ours = tick["tick seconds"]
        yield "CPU of a tick", f"{ours * 1e6:.0f} µs"
        for release in ("0.1.0", "0.3.0"):
            for name, ratio in tick[f"over {release}"].items():
                yield f"CPU of a tick on `{name}`, over release {release}'s", f"{ratio:.2f}"
        if peers := results.get("peers"):
            easy = peers["easy_case"]["disropt_admm"]
            for problem, theirs in (
                ("same", peers["admm_iteration_cpu_seconds"]),
                ("easy", easy["iteration_cpu_seconds"]),
            ):
                yield f"ADMM iteration, {problem} problem", f"{theirs * 1e3:.1f} ms: {theirs / ours:.0f} ticks"
            yield "rounds on the easy problem", str({peer: run["rounds"] for peer, run in peers["easy_case"].items()})
        yield "bytes a tick, by size of team", str(tick["bytes"])


def _node(results: dict[str, Any]) -> Iterator[Row]:
    if node := results.get("node"):
        for label, key, unit, scale in (("CPU", "cores", "% of a core", 100), ("memory", "bytes", "MB", 1e-6)):
            ours, bare = node["agent"][key] * scale, node["bare"][key] * scale
            yield f"{label} of the node", f"{ours:.1f} {unit}, against {bare:.1f}: {ours / bare:.2f} times"
        sizes = node["bytes by simulated minute"].items()
        yield "MB by simulated minute", ", ".join(f"{minute}: {size / 1e6:.1f}" for minute, size in sizes)


def _fleet(results: dict[str, Any]) -> Iterator[Row]:
    for label, run in results.get("fleet", {}).items():
        yield (
            label,
            ", ".join(f"{key} {round(value, 2) if isinstance(value, float) else value}" for key, value in run.items()),
        )


def _scaling(results: dict[str, Any]) -> Iterator[Row]:
    for kind, runs in results.get("scaling", {}).items():
        few, many = runs["100"], runs["1000"]
        yield f"1,000 {kind}", f"met {many['met']} in {many['simulated seconds']:.0f} simulated s"
        for label, key, unit, scale in (("time", "seconds", "µs", 1e6), ("memory", "bytes", "bytes", 1)):
            words = f"{many[key] * scale:.0f} {unit}, against {few[key] * scale:.0f}: {many[key] / few[key]:.2f} times"
            yield f"{label} a robot-tick, 1,000 {kind} against 100", words


def _senses(results: dict[str, Any]) -> Iterator[Row]:
    if senses := results.get("senses"):
        for label, run in senses["faults"].items():
            yield label, ", ".join(f"{key} {value:.3g}" for key, value in run.items())
        yield "healthy runs with a false alarm", str(senses["false alarms"])


def _bases(results: dict[str, Any]) -> Iterator[Row]:
    for robot, run in results.get("bases", {}).items():
        yield f"{robot}, with no reaction_time", ", ".join(f"{key} {value:.3g}" for key, value in run.items())


def _campaign(results: dict[str, Any]) -> Iterator[Row]:
    for part in ("plugins", "flows", "campaign", "people", "places", "wild"):
        for label, value in results.get(part, {}).items():
            yield f"{part}: {label}", str(value)


def _planning(results: dict[str, Any]) -> Iterator[Row]:
    if planning := results.get("planning"):
        for key, small in planning["small"].items():
            large = planning["ten times"][key]
            yield f"planning: {key}", f"{large:.3g}, against {small:.3g}: {large / small:.1f} times"
        yield "agent nodes that plan", ", ".join(f"{key} {value:.3g}" for key, value in planning["node"].items())


def _rooms(results: dict[str, Any]) -> Iterator[Row]:
    if cases := list(results.get("rooms", {}).values()):
        for who in ("ours", "scripted"):
            runs = [case[who] for case in cases]
            costs = sorted(run["cost"] for run in runs if run["cost"] < math.inf)
            gathered, contacts = sum(not run["missed"] for run in runs), sum(run["contact"] for run in runs)
            yield f"rooms, {who}", f"gathered {gathered} of {len(runs)}, {contacts} with a contact"
            spread = f"median {median(costs):.3f}, worst {costs[-1]:.3f}" if costs else "none"
            yield f"rooms, {who}: cost over the best", f"{spread}; not allowed in {len(runs) - len(costs)}"
        both = [(case["ours"], case["scripted"]) for case in cases if not case["scripted"]["missed"]]
        yield "rooms that only the script gathers", str(sum(ours["missed"] for ours, _ in both))
        for key in ("cost", "seconds") if both else ():
            ratios = [ours[key] / theirs[key] for ours, theirs in both]
            yield f"rooms: our {key} over the script's", f"median {median(ratios):.3f}, worst {max(ratios):.3f}"


def _as_given(results: dict[str, Any]) -> Iterator[Row]:
    for part in ("floors", "traffic", "checking", "inspection", "sizes", "ending", "gazebo", "requests"):
        for label, value in results.get(part, {}).items():
            yield label, f"{value:.3g}"


def plot(results: dict[str, Any], path: Path) -> None:
    cases, figure = _by_case(results), Figure(figsize=(11, 3.8), layout="constrained")
    panels = figure.subplots(1, len(_PLOTTED), sharey=True)
    for axes, name in zip(panels, _PLOTTED):
        for index, (method, label) in enumerate(METHODS.items()):
            if method in cases[name]:
                rounds, errors = zip(*cases[name][method]["errors"])
                axes.loglog(
                    rounds, errors, color=f"C{index}", label=label.replace("`", ""), linewidth=1.3 + (not index)
                )
        axes.axhline(1e-3, color="k", linestyle=":", linewidth=0.8)
        axes.set(title=name, xlabel="message rounds", ylim=(1e-5, 30))
    panels[0].set_ylabel("worst plan's error (m)")
    panels[0].legend(loc="lower left", fontsize="small")
    figure.savefig(path, dpi=100)
