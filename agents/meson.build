library_sources += files('changes.c')
library_sources += files('action.c', 'bounds.c', 'census.c', 'chance.c', 'diffusion.c', 'effect.c', 'exact_sum.c')
library_sources += files('field.c', 'id_map.c', 'keyed_sort.c', 'link_pattern.c', 'model_check.c', 'piece.c')
library_sources += files('piece_check.c', 'query.c', 'schema.c', 'self.c', 'space.c', 'state.c', 'turn.c', 'world.c')
