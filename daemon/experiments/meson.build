verdict_sources = files('statistics.c', 'verdict.c')
program_sources += verdict_sources
program_sources += files('batch.c', 'experiment.c', 'job.c', 'output.c', 'results_csv.c', 'runner.c')
program_sources += files('compare.c', 'comparison.c', 'comparison_folder.c', 'plans.c')
program_sources += files('strategies.c', 'strategies_charts.c', 'strategies_report.c')
program_sources += files('axis.c', 'design.c', 'journal.c', 'manifest.c', 'response.c', 'slurm.c')
program_sources += files('sweep.c', 'sweep_charts.c', 'sweep_report.c', 'sweep_results.c')
