program_sources += files('axes.c', 'chart.c', 'heat_map.c', 'page.c', 'table.c')
