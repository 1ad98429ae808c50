"""`check`."""

from mcstudy._cli.app import BOption, ConfigArgument, MOption, QuickOption, SeedOption, SetOption, app


@app.command()
def check(
    config: ConfigArgument,
    m: MOption = None,
    b: BOption = None,
    seed: SeedOption = None,
    assignments: SetOption = None,
    quick: QuickOption = False,
) -> None:
    """Validate a config, and print its cells, work and estimated time."""
    from mcstudy._design.jobs import Work
    from mcstudy._design.loading import Overrides, load_study
    from mcstudy._engine.plan import Plan
    from mcstudy._engine.progress import duration
    from mcstudy._engine.workers import cores

    study = load_study(config, Overrides.parse(m, b, seed, assignments, quick))
    work = Work(study)
    samples, observations = work.size()
    seconds = Plan.of(work).seconds()
    axes = " × ".join(f"{len(values)} {name}" for name, values in study.axes.items())
    print(f"{study.name} is valid.")
    print(f"cells: {len(study.cells):,}" + f" ({axes})" * bool(axes))
    print(f"replicates: {study.config.M:,} in each cell")
    for section in ("tests", "critical", "estimators"):
        if work.manifest[section]:
            print(f"{section}: {', '.join(work.manifest[section])}")
    print(f"work: {samples:,} samples, {observations:.2g} observations")
    print(f"estimated time: {duration(seconds / cores())} on {cores()} cores ({duration(seconds)} on one)")
