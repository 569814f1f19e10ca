#include "agents/census.h"

#include "agents/field.h"
#include "agents/random.h"

#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

size_t census_size(const schema *rules) {
    return sizeof(census) + (size_t)rules->metric_count * sizeof(gauge);
}

census *census_new(const schema *rules) {
    census *counted = malloc(census_size(rules));
    if (counted)
        census_clear(counted, rules);
    return counted;
}

void census_clear(census *counted, const schema *rules) {
    memset(counted, 0, census_size(rules));
    counted->gauge_count = rules->metric_count;
    for (int i = 0; i < rules->metric_count; i++) {
        counted->gauges[i].low = INFINITY;
        counted->gauges[i].high = -INFINITY;
    }
}

static void gauge_add(gauge *into, hy_metric_kind kind, double value, int sign) {
    if (kind == HY_COUNT) {
        into->count += value != 0 ? sign : 0;
        return;
    }
    into->count += sign;
    if (kind == HY_MIN || kind == HY_MAX) {
        /* Adding 0 turns -0 into 0; otherwise the one that came first would win. */
        into->low = fmin(into->low, value + 0.0);
        into->high = fmax(into->high, value + 0.0);
    } else {
        exact_sum_add(&into->sum, value, sign);
    }
}

/* Bytes and ints, the usual fields, need no conversion: their sum over a batch fits a double exactly. */
static bool add_small_integers(gauge *into, const metric *measure, const char *states, size_t stride,
                               size_t count, int sign) {
    const hy_field *field = measure->field;
    hy_metric_kind kind = measure->declared->kind;
    bool bytes = field->size == 1 && field->kind != HY_SIGNED;
    if (kind == HY_MIN || kind == HY_MAX ||
        !(bytes || (field->size == sizeof(int) && field->kind == HY_SIGNED)))
        return false;
    int64_t sum = 0, set = 0;
    for (size_t i = 0; i < count; i++) {
        const char *place = states + i * stride + field->offset;
        int value = *(const unsigned char *)place;
        if (!bytes)
            memcpy(&value, place, sizeof value);
        sum += value;
        set += value != 0;
    }
    into->count += sign * (kind == HY_COUNT ? set : (int64_t)count);
    if (kind != HY_COUNT)
        exact_sum_add(&into->sum, (double)sum, sign);
    return true;
}

static void measure_batch(gauge *into, const schema *rules, const metric *measure, const char *states,
                          size_t stride, size_t count, int sign) {
    const hy_metric *declared = measure->declared;
    if (measure->field && add_small_integers(into, measure, states, stride, count, sign))
        return;
    if (!measure->field && !declared->value && measure->layer < 0) {
        into->count += sign * (int64_t)count;
        return;
    }
    if (declared->kind == HY_COUNT && declared->value) {
        int64_t set = 0;
        for (size_t i = 0; i < count; i++)
            set += declared->value(states + i * stride, rules->params) != 0;
        into->count += sign * set;
        return;
    }
    for (const char *state = states; count--; state += stride) {
        double value = measure->field    ? field_real(measure->field, state, 0)
                       : declared->value ? declared->value(state, rules->params)
                                         : *(const double *)(const void *)state;
        gauge_add(into, declared->kind, value, sign);
    }
}

static void measure_all(census *counted, const schema *rules, int type, int layer, const char *states,
                        size_t stride, size_t count, int sign) {
    const size_t batch = 1 << 20;
    for (int i = 0; i < rules->metric_count; i++) {
        const metric *measure = &rules->metrics[i];
        if (measure->declared->kind == HY_TOTAL || measure->layer != layer ||
            (layer < 0 && measure->declared->type != type))
            continue;
        for (size_t done = 0; done < count; done += batch)
            measure_batch(&counted->gauges[i], rules, measure, states + done * stride, stride,
                          count - done < batch ? count - done : batch, sign);
    }
}

void census_add(census *counted, const schema *rules, int type, const void *states, size_t stride,
                size_t count) {
    counted->agents += (int64_t)count;
    measure_all(counted, rules, type, -1, states, stride, count, 1);
}

void census_remove(census *counted, const schema *rules, int type, const void *state) {
    counted->agents--;
    measure_all(counted, rules, type, -1, state, 0, 1, -1);
}

void census_add_cells(census *counted, const schema *rules, int layer, const double *values, size_t count) {
    measure_all(counted, rules, -1, layer, (const char *)values, sizeof *values, count, 1);
}

void census_remove_cell(census *counted, const schema *rules, int layer, double value) {
    measure_all(counted, rules, -1, layer, (const char *)&value, 0, 1, -1);
}

bool census_reversible(const schema *rules) {
    for (int i = 0; i < rules->metric_count; i++)
        if (rules->metrics[i].declared->kind == HY_MIN || rules->metrics[i].declared->kind == HY_MAX)
            return false;
    return true;
}

void census_merge(census *into, const census *from) {
    into->agents += from->agents;
    for (int64_t i = 0; i < into->gauge_count; i++) {
        gauge *one = &into->gauges[i];
        const gauge *other = &from->gauges[i];
        exact_sum_merge(&one->sum, &other->sum);
        one->count += other->count;
        one->low = fmin(one->low, other->low);
        one->high = fmax(one->high, other->high);
    }
}

double census_value(const census *counted, const schema *rules, int metric_index) {
    const gauge *one = &counted->gauges[metric_index];
    hy_metric_kind kind = rules->metrics[metric_index].declared->kind;
    if (kind == HY_COUNT)
        return (double)one->count;
    if (kind == HY_SUM || kind == HY_TOTAL)
        return exact_sum_value(&one->sum);
    /* Minima and maxima pass over NaN, so if there was nothing else they are as they started. */
    if (!one->count || (kind != HY_MEAN && one->low > one->high))
        return NAN;
    return kind == HY_MEAN  ? exact_sum_value(&one->sum) / (double)one->count
           : kind == HY_MIN ? one->low
                            : one->high;
}

uint64_t digest_agent(const schema *rules, int type, hy_id id, const void *state) {
    const agent_type *layout = &rules->types[type];
    uint64_t hash = scramble(scramble((uint64_t)id) + (uint64_t)type + 1);
    for (int i = 0; i < layout->declared_span_count; i++) {
        byte_span span = layout->declared_spans[i];
        hash = XXH3_64bits_withSeed((const char *)state + span.offset, span.size, hash);
    }
    return hash;
}

uint64_t digest_cell(int layer, hy_cell cell, double value) {
    return XXH3_64bits_withSeed(&value, sizeof value, scramble(scramble(~(uint64_t)cell) + (uint64_t)layer));
}
