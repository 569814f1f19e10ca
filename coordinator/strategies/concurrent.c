/* The concurrent strategy: threads race through a phase, and each turn shows as soon as it is over. Newborns,
 * and whatever crosses to another node, show at the end of the phase. */
#include "coordinator/strategies/stepper.h"

static void take_turns(stepper *engine) {
    (stepper_draws_lots(engine) ? stepper_take_turns_by_lot : stepper_take_turns)(engine);
}

static void *create(const engine_context *context) {
    static const stepping way = {.take_turns = take_turns, .turn = turn_at_once};
    return stepper_new(context, &way);
}

const engine_kind concurrent_engine = {STEPPER_FUNCTIONS, .create = create, .advance = stepper_advance};
