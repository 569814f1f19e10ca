#include "coordinator/horizon/split.h"

#include "coordinator/horizon/realm.h"

#include <stdlib.h>

enum { BANDS = 4096 };

bool split_share(horizon *h, buffer *bytes) {
    if (h->nodes == 1)
        return true;
    buffer *out = calloc(2 * (size_t)h->nodes, sizeof *out);
    if (!enough(h, out))
        return false;
    buffer *in = out + h->nodes;
    for (int node = 0; node < h->nodes; node++)
        enough(h, buffer_add(&out[node], bytes->data, bytes->size));
    bool shared = horizon_sound(h) && team_exchange(h->context->team, out, in, NULL, 0, NULL);
    bytes->size = 0;
    for (int node = 0; node < h->nodes; node++) {
        shared = shared && enough(h, buffer_add(bytes, in[node].data, in[node].size));
        buffer_free(&out[node]);
        buffer_free(&in[node]);
    }
    free(out);
    return shared;
}

/* Across the longer side, so that borders are short. */
static int64_t band_of(const horizon *h, const entity *one) {
    hy_point extent = h->rules->space.extent;
    if (h->rules->space.kind == SPACE_NONE)
        return (int64_t)(scramble((uint64_t)one->id) % BANDS);
    return extent.x > extent.y ? bucket_along(one->at.x, BANDS / extent.x, BANDS)
                               : bucket_along(one->at.y, BANDS / extent.y, BANDS);
}

static int owner_of(const horizon *h, const entity *one, const uint8_t *band_owners) {
    if (h->context->settings->split != SPLIT_RANDOM)
        return band_owners[band_of(h, one)];
    return (int)random_below(random_at(h->rules->seed, (uint64_t)one->id, UINT64_MAX, one->kind).first,
                             (uint64_t)h->nodes);
}

void split_at_start(horizon *h) {
    if (h->nodes == 1)
        return;
    uint32_t *population = calloc(BANDS, sizeof *population);
    uint8_t band_owners[BANDS];
    if (!enough(h, population))
        return;
    EACH_ENTITY (one, &h->agents)
        population[band_of(h, one)]++;
    size_t before = 0, total = BUFFER_COUNT(entity *, &h->agents);
    for (int band = 0; band < BANDS; before += population[band++])
        band_owners[band] = (uint8_t)((2 * before + population[band]) * (size_t)h->nodes / (2 * total + 1));
    free(population);
    EACH_ENTITY (one, &h->agents)
        realm_set_owner(h, one, owner_of(h, one, band_owners));
    for (int64_t i = 0; i < h->patch_count; i++)
        realm_set_owner(h, h->patches[i], owner_of(h, h->patches[i], band_owners));
}
