#include "coordinator/horizon/blockers.h"

#include "coordinator/horizon/realm.h"

enum { LONGEST_FORECAST = 1 << 24 /* phases */ };

/* How near an agent whose clock shows `clock` must have been then, to matter now. */
static double reach_of(const horizon *h, const need *wants, int type, moment clock) {
    double phases = (double)(tick_at(wants->when) - tick_at(clock));
    return wants->table->radius[type] + wants->extra + h->bounds.rounding +
           (phases ? h->bounds.spread[type] * phases : 0);
}

bool blocks(const horizon *h, const entity *other, const need *wants) {
    return other->clock < wants->when &&
           (!wants->table || space_distance(&h->rules->space, wants->at, other->at) <=
                                 reach_of(h, wants, other->kind, other->clock));
}

static bool lags(const horizon *h, const need *wants, int type) {
    return wants->table->radius[type] >= 0 && h->clocks[type].floor < wants->when;
}

bool blockers_list(horizon *h, const need *wants) {
    for (int type = 0; type < h->rules->type_count; type++) {
        if (!lags(h, wants, type))
            continue;
        double radius = reach_of(h, wants, type, h->clocks[type].floor);
        if (!isfinite(radius))
            return false;
        const atlas *map = &h->atlases[type];
        EACH_BUCKET (walk, map, wants->at, radius)
            EACH_STAY (here, map, walk.bucket, present)
                if (blocks(h, here->one, wants))
                    enough(h, BUFFER_PUSH(entity *, &h->blockers, here->one));
    }
    return true;
}

bool need_met(horizon *h, const need *wants) {
    h->unmet = *wants;
    h->blockers.size = 0;
    if (blockers_list(h, wants))
        return !h->blockers.size;
    return need_met_by(h, NULL, wants->when);
}

bool need_met_by(horizon *h, entity *other, moment when) {
    if ((other ? other->clock : realm_floor(h)) >= when)
        return true;
    h->unmet = (need){.when = when};
    h->blockers.size = 0;
    if (other)
        enough(h, BUFFER_PUSH(entity *, &h->blockers, other));
    return false;
}

/* The start of the phase in which a gap may have closed. */
static moment closing(const need *wants, double gap, double speed) {
    double phases = gap <= 0 ? 0 : gap < speed * LONGEST_FORECAST ? gap / speed : LONGEST_FORECAST;
    return phase_start(wants->when) + PHASE_MOMENTS * (moment)phases;
}

static double closing_speed(const horizon *h, const entity *one, int type) {
    return h->bounds.spread[type] + (one->kind == KIND_PATCH ? 0 : h->bounds.spread[one->kind]);
}

/* The first moment at which an agent of the type could block a ball that moves with `one`. It looks `margin`
 * further than the present needs; whoever is beyond that has at least so far to come. */
static moment forecast(const horizon *h, const entity *one, const need *wants, int type, double margin,
                       bool remote) {
    double speed = closing_speed(h, one, type);
    double radius = reach_of(h, wants, type, earlier(h->clocks[type].floor, wants->when)) + margin;
    if (!isfinite(radius + speed))
        return wants->when;
    moment first = closing(wants, margin, speed);
    const atlas *map = &h->atlases[type];
    EACH_BUCKET (walk, map, wants->at, radius)
        EACH_STAY (here, map, walk.bucket, present) {
            const entity *other = here->one;
            if (other->clock >= first || (remote && is_own(h, other)) ||
                (other == one && !h->bounds.fertile[type]))
                continue;
            double gap = space_distance(&h->rules->space, wants->at, other->at) -
                         reach_of(h, wants, type, other->clock);
            first = earlier(first, later(other->clock + 1, closing(wants, gap, speed)));
            if (first <= wants->when)
                return first;
        }
    return first;
}

/* Half a bucket costs little more to search. */
static double cheap_margin(const horizon *h, int type) {
    return 0.5 * h->rules->space.extent.x / (double)h->atlases[type].tiles->across;
}

static moment clear_until(const horizon *h, const entity *one, const need *wants) {
    moment clear = NEVER;
    for (int type = 0; type < h->rules->type_count && clear > wants->when; type++) {
        moment floor = h->clocks[type].floor;
        double margin = cheap_margin(h, type);
        if (wants->table->radius[type] < 0 || floor == NEVER)
            continue;
        if (floor >= wants->when)
            clear = earlier(clear, floor + 1);
        else if (margin < 2 * closing_speed(h, one, type))
            return wants->when;
        else
            clear = earlier(clear, forecast(h, one, wants, type, margin, false));
    }
    return clear;
}

bool need_met_around(horizon *h, const entity *one, const radii *table, moment *clear) {
    if (one->clock < *clear)
        return true;
    need wants = {one->at, table, one->kind == KIND_PATCH ? h->bounds.patch_radius : 0, one->clock};
    moment until = clear_until(h, one, &wants);
    if (until <= wants.when && !need_met(h, &wants))
        return false;
    *clear = later(until, wants.when + 1);
    return true;
}

moment next_remote_event(const horizon *h, const entity *one) {
    need wants = {one->at, &h->bounds.contacts[one->kind], 0, one->clock};
    moment first = NEVER;
    for (int type = 0; type < h->rules->type_count; type++)
        if (wants.table->radius[type] >= 0)
            first = earlier(first,
                            forecast(h, one, &wants, type, h->bounds.longest + cheap_margin(h, type), true));
    return first;
}
