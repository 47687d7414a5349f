"""Metabolomics: from raw 1D spectra to a table of samples, with the plots that show whether to trust it."""

from matplotlib.figure import Figure

from nmrlab.commands import align, bucket, exclude, normalize, quality, relist, xfall
from nmrlab.console.demo import run_script
from nmrlab.errors import collecting_warnings
from nmrlab.io.files import PathLike
from nmrlab.simulation.mixtures import mixtures
from nmrlab.ui.plots.samples import draw_quality, draw_stack
from nmrlab.ui.toolkit.display import new_figure

_EXCLUDED = [(100, 9.5), (5.0, 4.5), (0.5, -100)]  # the empty ends, water and the standard
_BADLY_SHIMMED = 6


def main(path: PathLike | None = None) -> Figure:
    """Take simulated urine samples, or the experiments in `path`, to a table."""
    if path is None:
        study = mixtures(24)
        members, groups = study.members, study.groups
        members[_BADLY_SHIMMED].PROC(1).update({"WDWF": "em", "LB": 2})
    else:
        members = relist(path)
        groups = ["all"] * len(members)
    with collecting_warnings() as messages:
        members = xfall(data=members)
        groups = groups[: len(members)]
        before = [member.spectrum for member in members]
        exclude(_EXCLUDED, data=members)
        align("spectra" if path else "tsp", data=members)
        align("segments", data=members)
        factors = normalize("pqn", data=members)
        table = bucket(0.02, noise=5, groups=groups, data=members)
        report = quality(data=members)
    print(*messages, table, *report.notes, sep="\n")
    if path is None and factors:
        ratios = factors.concentration / study.concentration
        print(
            f"PQN finds the dilutions to {100 * ratios.std() / ratios.mean():.1f} %; the compounds vary by 3 %."
        )
        print(f"{members[_BADLY_SHIMMED].NAME} was given broad lines.")
    print('writetable("samples.csv", table) writes the table for MetaboAnalyst.')

    figure = new_figure("metabolomics", figsize=(14, 10), layout="constrained")
    plots = figure.subplot_mosaic("aaaa\nbbcc\ndefg")
    after, names = [member.spectrum for member in members], report.name.tolist()
    centre = float(table.ppm[table.values.mean(axis=0).argmax()]) if path else 2.61
    near = (centre + 0.12, centre - 0.12)
    for key, title, spectra, region in (
        ("a", "Aligned and normalised", after, (9.5, 0.5)),
        ("b", "As recorded", before, near),
        ("c", "Aligned and normalised", after, near),
    ):
        draw_stack(plots[key], spectra, names, groups, region, 0)
        plots[key].set_title(title)
    draw_quality([plots[key] for key in "defg"], report, groups)
    return figure


if __name__ == "__main__":
    run_script(main)
