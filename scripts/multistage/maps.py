from coupleflow.analyses.multistage.files import BASIS, FEATURES, RESULT
from coupleflow.analyses.multistage.jobs import with_node_names
from coupleflow.analyses.multistage.method.maps import cortical_maps, map_tables
from coupleflow.storage.tables import write_tables
from coupleflow.workflow.job import job

with job(snakemake):
    files = snakemake.input
    result = RESULT.load(files.result)
    maps = cortical_maps(
        BASIS.load(files.basis),
        FEATURES.load(files.features),
        result.significant.nonzero()[0],
        result.effect_size,
        snakemake.params.settings["multistage"]["muscle_hz"],
    )
    write_tables(
        snakemake.output,
        with_node_names(map_tables(maps, result.position_mm), RESULT.settings(files.result)),
    )
